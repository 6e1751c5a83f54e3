from speller.app.supervisor import Supervisor
from speller.events import HISTORY
from speller.paradigm.loading import listening
from speller.storage.folder import SessionFolder
from tests.helpers import plan_of
from tests.panel.examples import selection


def test_only_the_latest_selections_are_kept_for_a_new_panel(tmp_path):
    supervisor = Supervisor(plan_of(listening(), SessionFolder(tmp_path)), lambda event: None)
    for trial in range(1, 2 * HISTORY + 1):
        supervisor._publish(selection(trial))
    assert [event.trial for event in supervisor._history] == list(range(HISTORY + 1, 2 * HISTORY + 1))
