"""What each format version stored, with simulated EEG. Never write these files again: add a new version's.

NAME.jsonl is what that release's `speller replay NAME --json` printed.
"""

import shutil
from pathlib import Path

import pytest
from platformdirs import user_data_path

from speller.analysis.replay import replay, replay_recording
from speller.analysis.report.page import write_report
from speller.app.launch import run_headless
from speller.as_mne import read_epochs, read_raw
from speller.events import Selection
from speller.paradigm.loading import load_protocol
from speller.paradigm.protocol import FORMAT_VERSION
from speller.simulation.participant import Person
from speller.storage.folder import SessionFolder
from speller.storage.participant import ResponseFile
from tests.helpers import lines, plan_of, simulated, speller

STORED = Path(__file__).parent
SESSIONS = sorted(path.relative_to(STORED).with_suffix("").as_posix() for path in STORED.glob("version-*/*.jsonl"))


def copy(name, tmp_path):
    return SessionFolder(shutil.copytree(STORED / name, tmp_path / Path(name).name))


def printed(name, event="selection"):
    return lines((STORED / f"{name}.jsonl").read_text(encoding="utf-8"), event)


def test_every_format_version_has_a_sample():
    assert {name.split("/")[0] for name in SESSIONS} == {f"version-{n}" for n in range(1, FORMAT_VERSION + 1)}


@pytest.mark.parametrize("name", SESSIONS)
def test_it_replays_as_it_ran(name):
    replayed, (summary,) = replay(STORED / name), printed(name, "summary")
    for key in ("trial", "symbol", "target", "flashes", "probability"):
        assert [getattr(s, key) for s in replayed.selections] == pytest.approx([line[key] for line in printed(name)])
    assert replayed.revised == [line["revised"] for line in printed(name)]
    for key in ("seconds", "trials", "scored", "correct", "correct_revised", "mean_flashes", "resets", "timing"):
        assert replayed.summary[key] == summary[key]
    assert replayed.summary["message"] == summary.get("message", summary["text"])


@pytest.mark.parametrize("name", SESSIONS)
def test_its_protocol_loads_alone(name):
    assert load_protocol(STORED / name / "protocol.toml") == SessionFolder(STORED / name).protocol()


@pytest.mark.parametrize("name", SESSIONS)
def test_it_has_a_report(name, tmp_path):
    page = write_report(STORED / name, tmp_path / "report.html", brief=True).read_text(encoding="utf-8")
    (summary,) = printed(name, "summary")
    for text in [answer["question"] for answer in summary.get("answers", [])] or [summary["text"]]:
        assert text in page


@pytest.mark.parametrize("name", SESSIONS)
def test_its_epochs_are_those_of_the_trials_that_were_decoded(name):
    used = (
        read_epochs(STORED / name, tmin=0, tmax=0.01, band=None, baseline=None).metadata.query("used").groupby("trial")
    )
    decoded = [line for line in printed(name) if line["decode_ms"]]
    assert used.size().tolist() == [line["flashes"] for line in decoded]
    assert used.selected.first().tolist() == [line["symbol"] for line in decoded]


def test_the_free_session_holds_its_suggestions_undo_clear_and_revised_letter():
    selections = replay(STORED / "version-1/free").selections
    assert [s.text for s in selections[:7]] == ["T", "FO", "FOX", "FOX ", "FOX AND", "FOX ", "FOX TO"]
    assert [s.text for s in selections[10:]] == ["", "I", "I AM", "I AM O", "I AM OK"]
    assert (selections[1].changed, selections[4].label) == ((0,), "AND")


def test_the_free_sessions_report_holds_its_pause_reset_resumption_and_cleared_message(tmp_path):
    page = write_report(STORED / "version-1/free", tmp_path / "report.html", brief=True).read_text(encoding="utf-8")
    for text in ("Paused.", "was reset by hand", "The session was resumed.", "FOX TO\nI AM OK"):
        assert text in page


@pytest.mark.parametrize(("name", "bad", "onset"), [("copy-umm", "Fz", 7.02), ("listen", "Cz", 3.0)])
def test_channels_that_were_left_out_and_the_lag_are_kept(name, bad, onset):
    raw = read_raw(STORED / "version-1" / name)
    assert (raw.info["bads"], raw.annotations.onset[0]) == ([bad], pytest.approx(onset))


@pytest.mark.parametrize(
    ("name", "trial", "message", "written"),
    [("free", 16, "I AM OKA", "FOX TO\nI AM OKA"), ("free-resumed", 5, "I AM HOT", "I AM HOT")],
)
def test_it_resumes(name, trial, message, written, tmp_path):
    folder, events = copy(f"version-1/{name}", tmp_path), []
    person = Person("strong", 3, message + "XQ", rate=64.0)
    run_headless(plan_of(folder.protocol(), folder, person=person, trials=trial, resume=True), events.append)
    assert [(event.trial, event.text) for event in events if isinstance(event, Selection)] == [(trial, message)]
    assert (folder.path / "text.txt").read_text(encoding="utf-8") == written


def test_a_listeners_session_resumes_between_two_steps(tmp_path):
    folder, events = copy("version-2/auditory", tmp_path), []
    person = Person("strong", 1, "HI", rate=64.0)
    run_headless(plan_of(folder.protocol(), folder, person=person, trials=4, resume=True), events.append)
    assert [(event.symbol, event.text) for event in events if isinstance(event, Selection)] == [("I", "HI")]


@pytest.mark.parametrize(
    ("participant", "shown"), [("P01", ["I NEED SUCTION.", "ZORA", "GRÜSSE"]), ("", ["OPEN THE WINDOW."])]
)
def test_stored_words_are_listed_and_erased(participant, shown):
    shutil.copytree(STORED / "version-1/words", user_data_path("umm-speller", False) / "words", dirs_exist_ok=True)
    listed = speller("words", "--participant", participant).stdout
    assert [text for text in shown if text in listed] == shown
    assert "Erased" in speller("words", "--participant", participant, "--erase").stdout
    assert "No words" in speller("words", "--participant", participant).stdout


def test_a_stored_response_shortens_the_first_trial():
    shutil.copytree(
        STORED / "version-2/responses", user_data_path("umm-speller", False) / "responses", dirs_exist_ok=True
    )
    file, today = ResponseFile("P01", pytest.fail), simulated("X", seed=4, rate=64.0, lead=40)
    settings = {"stop": 0.99, "least_flashes": 4}
    alone, after = (replay_recording(today, settings, stored).selections[0] for stored in (None, file.load().response))
    assert file.erase()
    assert (after.symbol, after.flashes < alone.flashes) == ("X", True)
