import os
import subprocess
import sys

import pytest

from speller.streams.loopback import confine

CROWDED = """
import time, pylsl
searches = [pylsl.ContinuousResolver() for _ in range(16)]
time.sleep(1)
outlets = [pylsl.StreamOutlet(pylsl.StreamInfo("crowded", "EEG", 1, 100, "float32", str(n))) for n in range(4)]
print(len(pylsl.resolve_byprop("name", "crowded", minimum=4, timeout=30)))
"""


def test_new_outlets_are_found_among_many_programs_that_search():
    assert subprocess.run([sys.executable, "-c", CROWDED], capture_output=True, text=True).stdout.strip() == "4"


@pytest.mark.parametrize("place", ["named.cfg", "lsl_api.cfg", "home/lsl_api/lsl_api.cfg"])
def test_confining_keeps_the_labs_session_and_ports_wherever_they_are_set(place, tmp_path, monkeypatch):
    (tmp_path / place).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / place).write_text("[lab]\n; SessionID = old\nSessionID = room 2\n[ports]\nBasePort=3051\n")
    (tmp_path / "own").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("LSLAPICFG", "named.cfg" if place == "named.cfg" else "")
    confine(tmp_path / "own")
    with open(os.environ["LSLAPICFG"]) as file:
        assert {"SessionID = room 2", "BasePort = 3051", "ResolveScope = machine"} <= set(file.read().splitlines())
