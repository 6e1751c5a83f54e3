from speller.analysis.report.page import write_report
from speller.app.launch import run_headless
from speller.app.plan import prepare
from speller.paradigm.loading import protocol_from
from speller.simulation.participant import Person
from speller.storage.folder import SessionFolder
from tests.helpers import plan_of


def test_hebrew_that_starts_with_a_latin_letter_runs_right_to_left(tmp_path):
    table = {"text": "Aאב", "layout": {"rows": ["א ב", "A ג"]}, "design": {"kind": "single", "repetitions": 3}}
    protocol = prepare(protocol_from(table, "test"))
    folder = SessionFolder.create(tmp_path / "session", protocol, participant="", simulated=True)
    run_headless(plan_of(protocol, folder, person=Person("strong", 1, rate=64.0), trials=1), lambda event: None)
    page = write_report(folder.path, tmp_path / "report.html", brief=True).read_text(encoding="utf-8")
    assert '<dd dir="rtl">Aאב</dd>' in page
    assert '<ol class="trials" dir="rtl">' in page
