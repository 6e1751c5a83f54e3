import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from tests.display.test_window import PLAYS
from tests.helpers import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb and D-Bus")

HOLD = """
from speller.app.desktop import idling_inhibited
with idling_inhibited():
    input()
input()
"""
BUS = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
DESKTOP = """
import sys
from PyQt6.QtCore import QCoreApplication, QObject, pyqtClassInfo, pyqtSlot
from PyQt6.QtDBus import QDBusConnection, QDBusMessage, QDBusServiceWatcher

@pyqtClassInfo("D-Bus Interface", "org.freedesktop.ScreenSaver")
class Saver(QObject):
    @pyqtSlot(str, str, QDBusMessage, result="uint")
    def Inhibit(self, program, reason, message):
        watcher.addWatchedService(message.service())
        bus.interface().isServiceRegistered(message.service())  # by its answer, the watch is in place
        print("inhibited by", program, flush=True)
        return 1

app, saver = QCoreApplication([]), Saver()
bus = QDBusConnection.connectToBus(sys.argv[1], "desktop")
watcher = QDBusServiceWatcher()
watcher.setConnection(bus)
watcher.serviceUnregistered.connect(lambda _: print("released", flush=True))
bus.registerObject("/org/freedesktop/ScreenSaver", saver, QDBusConnection.RegisterOption.ExportAllSlots)
bus.registerService("org.freedesktop.ScreenSaver")
print("ready", flush=True)
app.exec()
"""


@contextmanager
def running(*command):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


@pytest.mark.long
def test_the_screen_saver_waits_while_the_grid_is_shown_and_works_again_after_a_kill(monkeypatch):
    from Xlib import display

    with running("Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset") as xvfb:
        monkeypatch.setenv("DISPLAY", ":" + xvfb.stdout.readline().strip())
        server = display.Display()

        def blanked():
            return server.screen().root.screensaver_query_info().state == 1

        server.set_screen_saver(2, 0, 1, 1)
        until(blanked)
        with running(*PLAYS, "still") as grid:
            assert "screen" in grid.stdout.readline()
            until(lambda: not blanked())
            time.sleep(3)
            assert not blanked()
        until(blanked)
        assert server.get_screen_saver().timeout == 2
        server.close()
        xvfb.terminate()
        xvfb.wait()


@pytest.mark.skipif(not shutil.which("dbus-daemon"), reason="needs dbus-daemon")
def test_a_desktop_is_inhibited_until_the_end_or_a_kill(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("bus")
    (folder / "bus.conf").write_text(BUS.format(folder / "bus"))
    with running("dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--print-address") as bus:
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address := bus.stdout.readline().strip())
        with running(sys.executable, "-c", DESKTOP, address) as desktop:
            assert desktop.stdout.readline() == "ready\n"
            for end in (lambda: print(file=session.stdin, flush=True), lambda: session.kill()):
                with running(sys.executable, "-c", HOLD) as session:
                    assert desktop.stdout.readline() == "inhibited by Speller\n"
                    end()
                    assert desktop.stdout.readline() == "released\n"


def test_a_bus_that_is_gone_is_no_error(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", f"unix:path={tmp_path}/gone")
    done = subprocess.run([sys.executable, "-c", HOLD], input="\n\n", capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
