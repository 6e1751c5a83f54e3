import sys
import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def server(monkeypatch):
    """A sound server with no device yet, which is all that this test's processes can reach."""
    if sys.platform != "linux":
        pytest.skip("needs PulseAudio")
    from tests.sound_server import SoundServer

    with tempfile.TemporaryDirectory(prefix="speller-") as folder:  # a socket's path must be short
        server = SoundServer(Path(folder))
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        monkeypatch.delenv("PULSE_SINK", raising=False)
        try:
            server.start()
            yield server
        finally:
            server.stop()
