import json
import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from speller.doctor.checks import OPENGL, QT, disk, judge_screen, judge_space, language_model
from tests.helpers import lines, speller
from tests.start_streams import sending

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")


@linux
@pytest.mark.long
def test_a_working_machine_with_good_and_poor_streams(screen, tmp_path):
    with ExitStack() as stack:
        stack.enter_context(sending("[bold]good"))
        stack.enter_context(sending("silent", silent=True))
        stack.enter_context(sending("slow", declared=500))
        labels = stack.enter_context(sending("faulty", faulty=True))
        result = speller("doctor", "--json", cwd=tmp_path)
    checks = lines(result.stdout, "check")
    found = {check["facts"].get("name", check["check"]): check for check in checks}
    assert result.returncode == 0, result.stdout
    assert lines(result.stdout, "summary")[0]["ready"]
    assert {found[name]["status"] for name in ("libraries", "display", "home", "Qt", "liblsl", "[bold]good")} == {"ok"}
    assert {found[name]["status"] for name in ("screen 0", "silent", "slow", "faulty")} == {"warning"}
    assert {"OpenGL", "speech", "audio", "language", "disk"} <= found.keys()
    assert all(check["fix"] for check in checks if check["status"] != "ok")
    assert "silent:" in found["silent"]["detail"]
    assert found["slow"]["facts"]["rate"] == pytest.approx(250, rel=0.03)
    assert found["faulty"]["facts"]["gaps"] > 0
    assert {labels[2], "Counter"} <= found["faulty"]["facts"]["doubtful"].keys()
    assert not any(tmp_path.iterdir())


@linux
def test_each_missing_thing_gives_one_line(tmp_path):
    (library := tmp_path / "liblsl.so").write_text("damaged")
    broken = {"DISPLAY": "", "HOME": str(library / "home"), "PYLSL_LIB": str(library)}
    result = speller("doctor", env=os.environ | broken, cwd=tmp_path)
    failed = [line for line in result.stdout.splitlines() if line.startswith("failed")]
    assert (result.returncode, result.stderr) == (2, "")
    assert [line.split()[1] for line in failed] == ["display", "liblsl"]
    assert all("Fix:" in line for line in failed)
    assert ["warning", "home"] in [line.split()[:2] for line in result.stdout.splitlines()]


@pytest.mark.parametrize(("seconds", "words"), [pytest.param(60, "nonsense", marks=linux), (0.001, "no answer")])
def test_a_probe_that_aborts_or_hangs_is_a_finding(seconds, words):
    (finding,) = replace(QT, fix="Mend it.", seconds=seconds).run(environment={"QT_QPA_PLATFORM": "nonsense"})
    assert (finding.status, finding.fix) == ("failed", "Mend it.")
    assert words in finding.detail


def test_disk_and_screen_verdicts(tmp_path):
    assert [judge_space(free, Path()).status for free in (10**6, 10**9, 10**11)] == ["failed", "warning", "ok"]
    (tmp_path / "recordings").touch()
    assert disk(tmp_path / "recordings").status == "failed"
    screen = judge_screen(1, (1920, 1080), 1 / 144)
    assert (screen.status, json.dumps(screen.facts["rate"])) == ("ok", "144.0")


@pytest.mark.skipif(sys.flags.isolated, reason="needs PYTHONPATH, which an embedded Python ignores")
@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ("raise RuntimeError('no pixel\\nformat')", "RuntimeError: no pixel format"),
        ("try: raise OSError('no driver')\nexcept OSError: None.close()", "OSError: no driver; then AttributeError"),
        ("os.write(2, b'0.9 \\tWARNING \\tno monitor\\nthe driver gave up\\n'); os._exit(3)", "the driver gave up"),
    ],
    ids=["raises", "fails twice", "aborts"],
)
def test_the_cause_of_an_opengl_failure_is_not_hidden_by_warnings(failure, cause, tmp_path):
    late_warning = "import atexit, os; atexit.register(os.write, 2, b'Monitor specification not found')\n"
    (tmp_path / "pyglet.py").write_text(late_warning + failure)
    (finding,) = OPENGL.run(environment={"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])})
    assert finding.detail.startswith(f"It does not work here ({cause}")


@linux
def test_a_driver_without_opengl_is_named(screen):
    no_driver = {"GALLIUM_DRIVER": "nonesuch", "LIBGL_DRIVERS_PATH": os.devnull}
    (finding,) = OPENGL.run(environment=no_driver)
    assert "GL" in finding.detail, finding.detail
    assert "Monitor" not in finding.detail


@pytest.mark.long
def test_it_names_the_language_model_that_serves(request):
    assert "speller models get neural" in language_model().detail
    request.getfixturevalue("neural_installed")
    assert language_model().detail == "Free spelling uses HuggingFaceTB/SmolLM2-135M."
