"""The manual's examples run and print what it says, and its links lead somewhere."""

import doctest
import importlib
import json
import re
import shlex
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from speller.cli.commands import app
from speller.decoding.joint.texts import Start
from speller.engine.decoders import DECODERS
from speller.paradigm.presentation import Design, Sound, Style
from speller.paradigm.protocol import Decoding

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(
    r"^(?P<skip><!-- not run: [^\n]+ -->\n)?```(?P<language>python|sh)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Example:
    """A block of code, and the output that the page shows after it, where ``...`` stands for any text."""

    code: str
    output: str | None

    def check(self, printed):
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        fits = self.output is None or doctest.OutputChecker().check_output(self.output, printed, flags)
        assert fits, f"{self.code}\nprinted\n{printed}\nbut the page shows\n{self.output}"

    def run_command(self):
        """What the command shows in a terminal."""
        program, *arguments = shlex.split(self.code, comments=True)
        assert program == "speller"
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, f"{self.code}\n{result.output}"
        return result.output


def read(page):
    return page.read_text(encoding="utf-8")


def examples(name, language):
    blocks = [block for block in EXAMPLE.finditer(read(DOCS / name)) if block["language"] == language]
    found = [Example(block["code"], block["output"]) for block in blocks if not block["skip"]]
    assert found, f"{name} has no {language} example"
    return found


def run_python(name, capsys):
    """Run a page's Python blocks in order. Returns the names that they define."""
    names = {}
    for example in examples(name, "python"):
        exec(compile(example.code, name, "exec"), names)
        example.check(capsys.readouterr().out)
    return names


def links(page):
    """The relative links and pictures of a page, as (file, anchor)."""
    targets = re.findall(r"\]\(([^)\s]+)\)", FENCE.sub("", read(page)))
    parts = [target.partition("#") for target in targets if not re.match(r"[a-z]+:", target)]
    return [((page.parent / path).resolve() if path else page.resolve(), anchor) for path, _, anchor in parts]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", FENCE.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder in which the tutorial's commands ran, and each with what it printed."""
    with chdir(folder := tmp_path_factory.mktemp("tutorial")):
        return folder, [(example, example.run_command()) for example in examples("tutorial.md", "sh")]


def test_the_tutorial_prints_what_it_shows(tutorial):
    for example, printed in tutorial[1]:
        example.check(printed)


def test_the_tutorial_leaves_a_report_and_a_data_set(tutorial):
    folder, _ = tutorial
    assert "HELLO" in read(folder / "first" / "report.html")
    assert list((folder / "study").glob("sub-*/ses-01/eeg/*_eeg.vhdr"))


def test_the_api_examples_print_what_they_show(tutorial, monkeypatch, capsys):
    monkeypatch.chdir(tutorial[0])
    names = run_python("api.md", capsys)
    assert "selections.csv" in [file.name for file in names["files"] if file.is_file()]


@pytest.mark.parametrize("module", ["speller.decoding", "speller.as_mne", "speller.analysis.compare"])
def test_the_api_page_lists_exactly_what_is_exported(module):
    row = re.search(rf"^\| `{module}` \|(.+)\|$", read(DOCS / "api.md"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", row[1])) == sorted(importlib.import_module(module).__all__)


def test_the_formula_for_the_evidence_is_the_decoders(capsys):
    page = run_python("joint-model.md", capsys)
    start = Start(
        means=page["M"].T[None],
        log_odds=np.zeros(1),
        sums=page["Z"].T @ page["X"],
        gram=page["F"],
        overlap=np.zeros((15, 0)),
    )
    assert start.log_evidence()[0] == pytest.approx(page["log_evidence"])


def test_the_example_decoder_spells_after_one_line_in_the_table(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(DECODERS, "difference", run_python("extending.md", capsys)["DifferenceDecoder"])
    monkeypatch.chdir(tmp_path)
    for example in examples("extending.md", "sh"):
        example.check(example.run_command())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_anchors_and_source_paths_resolve(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file), f"{file.name} has no heading #{anchor}"
    for path in re.findall(r"\b(?:speller|benchmarks|tests)/[\w/]+\.py\b", read(page)):
        assert (ROOT / path).is_file()


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in DOCS.glob("*.md")} <= {file for file, _ in links(ROOT / "README.md")}


def quoted(name):
    """All the names that a page sets as code."""
    return set(re.findall(r"`([^`\n]+)`", FENCE.sub("", read(DOCS / name))))


def test_the_commands_page_lists_every_command():
    listed = {name.split()[1] for name in quoted("commands.md") if name.startswith("speller ")}
    assert {name for name, command in get_command(app).commands.items() if not command.hidden} <= listed


def test_the_commands_page_lists_every_field_of_a_replay(tutorial):
    printed = next(printed for example, printed in tutorial[1] if "--json" in example.code)
    fields = {field for line in printed.splitlines() for field in json.loads(line)}
    assert fields - quoted("commands.md") == {"event"}


@pytest.mark.parametrize(
    ("name", "table"),
    [("protocols.md", Decoding), ("protocols.md", Design), ("protocols.md", Style), ("without-gaze.md", Sound)],
)
def test_every_setting_of_a_table_is_listed(name, table):
    assert set(table.model_fields) <= quoted(name)
