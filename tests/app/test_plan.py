from dataclasses import replace

import pytest

from speller.app.launch import ReportPage, launch
from speller.app.plan import Plan, checked, demo_plan, new_protocol
from speller.errors import SpellerError
from speller.paradigm.loading import bundled
from speller.session.loop import Block


@pytest.mark.parametrize("name", bundled("protocol"))
def test_a_plan_reaches_another_process_whole(name, tmp_path):
    plan = checked(replace(demo_plan(name, {}), out=tmp_path, participant="--yes é"))
    plan.save(tmp_path / "plan.json")
    assert Plan.load(tmp_path / "plan.json") == plan


def test_a_file_that_is_no_plan_is_refused(tmp_path):
    (tmp_path / "plan.json").write_text("{}")
    with pytest.raises(SpellerError, match="no plan"):
        Plan.load(tmp_path / "plan.json")


def test_with_no_operator_each_question_is_asked_once():
    plan = Plan((Block(new_protocol("yesno", {"questions": ["Tea?", "Milk?"]})),))
    assert checked(plan).blocks[0].trials is None
    assert checked(replace(plan, panel=False)).blocks[0].trials == 2


def test_a_finished_session_has_a_report_or_says_why_not(tmp_path):
    plan = replace(demo_plan("demo", {"seed": 1, "text": "A"}, profile="strong"), headless=True, out=tmp_path)
    assert "no EEG" in ReportPage(plan).wait().problem
    launch(plan, lambda event: None)
    assert "speller report" in ReportPage(plan).wait().problem
    assert ReportPage(replace(plan, writes_report=True)).wait().path == str(tmp_path / "report.html")
    assert (tmp_path / "report.html").is_file()
