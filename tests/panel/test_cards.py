from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QTextDocument
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from speller.events import ChannelQuality, Command, Signal, WasReset
from speller.panel import theme
from speller.panel.eeg import envelope
from tests.panel.examples import GRID, INFO, click, response, selection, show, signal


def hover(widget, point):
    """The tooltip at this point, as the user would read it."""
    none = Qt.MouseButton.NoButton
    move = QMouseEvent(QEvent.Type.MouseMove, point, point, none, none, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(widget, move)
    document = QTextDocument()
    document.setHtml(widget.toolTip())
    return document.toPlainText()


def test_each_trial_gets_the_mark_of_its_outcome(panel):
    show(panel, selection(1), selection(2, "A"), selection(3, target=None), selection(4, None))
    trials = {name: list(item.getData()[0]) for name, item in panel.confidence.marks.items()}
    assert trials == {"right": [1], "wrong": [2], "unscored": [3], "declined": [4]}


def test_reset_is_marked_and_restarts_both_lines(panel):
    show(panel, selection(1), WasReset(1, False), selection(2, cumulative=2.0, cumulative_instant=0.5))
    np.testing.assert_array_equal(panel.confidence.learned.getData()[1], [0, 3, np.nan, 0, 2])
    np.testing.assert_array_equal(panel.confidence.instant.getData()[1], [0, 1, np.nan, 0, 0.5])
    assert [line.value() for line in panel.confidence.resets] == [1]


@pytest.mark.parametrize("cure", [WasReset(2, False), selection(3)])
def test_banner_offers_reset_until_the_cause_has_gone(panel, sent, cure):
    banner = panel.banner
    show(panel, selection(1))
    assert not banner.isVisible()
    show(panel, selection(2, degenerate=True))
    click(banner.reset)
    assert banner.isVisible()
    assert sent == [Command("reset")]
    show(panel, cure)
    assert not banner.isVisible()


def test_evidence_lights_the_cell_of_the_participants_grid(panel):
    show(panel, INFO, selection(symbol="Q", symbols=GRID.symbols[::-1]))
    view = panel.evidence.view
    cell = view.cell_rect(GRID.cells.index("Q"))
    pixel = view.grab().toImage().pixelColor(int(cell.left()) + 4, int(cell.center().y()))
    assert view.grid is GRID
    assert pixel == QColor(theme.BLUE)


@pytest.mark.parametrize("count", [2, 37, 256])
def test_evidence_arranges_symbols_that_the_grid_lacks(panel, count):
    words = tuple(f"<i>{index}" for index in range(count))
    show(panel, INFO, selection(symbol=words[-1], symbols=words))
    view = panel.evidence.view
    assert view.grid.symbols == words
    assert hover(view, view.cell_rect(count - 1).center()) == f"{words[-1]}: 1.00"


def test_erp_follows_the_largest_difference_until_a_channel_is_chosen(panel):
    card, first, second = panel.response, response(gains=(1, -6, 5)), response(gains=(1, 2, 5))
    show(panel, first)
    np.testing.assert_array_equal(card.target.getData()[1], first.target[1])
    QTest.keyClick(card.choice, Qt.Key.Key_Down)
    show(panel, second)
    np.testing.assert_array_equal(card.target.getData()[1], second.target[0])
    show(panel, response(("Oz", "Fz"), (9, 1)))
    assert card.choice.currentText() == "Fz"
    show(panel, WasReset(1, False))
    assert card.target.getData()[1] is None


@pytest.mark.parametrize(("count", "pages"), [(4, 1), (64, 1), (256, 4)])
def test_every_channel_can_be_seen_and_faults_are_always_named(panel, count, pages):
    show(panel, INFO, signal(count, {1: ("<u>Fp1", "noisy", "strong 50 Hz"), count - 1: ("Oz", "bad", "flat")}))
    traces, seen = panel.eeg.traces, set()
    assert panel.eeg.problems.text() == "✖ flat: Oz   ▲ strong 50 Hz: <u>Fp1"
    assert hover(traces, traces.lanes()[1].center()).startswith("<u>Fp1: noisy")
    assert panel.eeg.pager.isVisible() == (pages > 1)
    for _ in range(pages):
        seen |= set(traces.lanes())
        click(panel.eeg.pager)
    assert seen == set(range(count))


@pytest.mark.parametrize("data", [np.empty((0, 1)), np.zeros((1, 1)), np.full((5000, 1), np.nan)])
def test_empty_or_broken_eeg_is_still_drawn(panel, data):
    show(panel, Signal(100, data, (ChannelQuality("Cz", "bad", "no data", np.nan),)))
    assert not panel.eeg.grab().isNull()
    assert "no data: Cz" in panel.eeg.problems.text()


def test_a_trace_rises_with_its_voltage(panel):
    quiet = signal(1)
    show(panel, replace(quiet, data=np.full_like(quiet.data, 10.0)))
    traces = panel.eeg.traces
    image = traces.grab().toImage()
    row = max(range(image.height()), key=lambda y: image.pixelColor(image.width() // 2, y).blue())
    assert row == pytest.approx(image.height() / 2 * (1 - 10 / traces.microvolts), abs=2)


def test_thinning_keeps_spikes():
    data = np.zeros((2001, 2))
    data[777, 0], data[-1, 1] = 50, -80
    thin = envelope(data, 30)
    assert (thin.shape, thin[:, 0].max(), thin[:, 1].min()) == ((60, 2), 50, -80)
