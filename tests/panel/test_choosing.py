from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from speller.events import Command
from tests.panel.examples import show, signal


def test_a_channels_menu_excludes_it_includes_it_and_goes_back_to_automatic(panel, sent):
    view, traces = signal(), panel.eeg.traces
    show(panel, view)
    for item in (1, 0, 2):
        QTest.mouseClick(traces, Qt.MouseButton.LeftButton, pos=traces.lanes()[2].center().toPoint())
        place = traces.menu.actionGeometry(traces.menu.actions()[item]).center()
        QTest.mouseClick(traces.menu, Qt.MouseButton.LeftButton, pos=place)
    assert sent == [Command(action, view.channels[2].name) for action in ("exclude", "include", "automatic")]
