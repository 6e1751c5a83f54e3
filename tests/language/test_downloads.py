"""Downloads from a stand-in for the hub, and one from the real hub."""

import errno
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from typer.testing import CliRunner

from speller.cli.commands import app
from speller.errors import SpellerError
from speller.language import downloads
from speller.language.downloads import CATALOGUE, RECOMMENDED, RECORD, installed, models_folder
from speller.language.hub import ATTEMPTS, MAX_SIZE, download, look_up
from tests import helpers
from tests.hub import NAME, REVISION, WEIGHTS, serving, tiny_files, tiny_model

PART = 100_000  # bytes of the weights


@pytest.fixture
def hub(data_folder, monkeypatch):
    with serving(monkeypatch) as server:
        yield server


def get(name=NAME):
    return download(look_up(name), lambda done: None)


def models(*arguments):
    return CliRunner().invoke(app, ["models", *arguments], catch_exceptions=False)


def is_whole(folder):
    return all((folder / name).read_bytes() == content for name, content in tiny_files().items())


def test_a_model_is_downloaded_listed_and_removed(hub):
    assert "speller models get neural" in models().stdout
    assert not hub.requests
    result = models("get", NAME)
    assert f"Downloading {NAME}: 0 MB, licence mit." in result.stderr
    assert f"--language-model {NAME}" in result.stdout
    assert is_whole(folder := installed(NAME.lower()))
    assert list(folder.glob("*/graph.onnx"))
    listed = {line["name"]: line for line in helpers.lines(models("--json").stdout, "model")}
    assert {name: line["state"] for name, line in listed.items()} == {
        **{model.name: "absent" for model in CATALOGUE},
        NAME: "installed",
    }
    assert (listed[NAME]["revision"], listed[NAME]["folder"], listed[RECOMMENDED]["alias"]) == (
        REVISION,
        str(folder),
        "neural",
    )
    assert "Removed" in models("remove", NAME).stdout
    assert not folder.exists()
    assert "not on this computer" in models("remove", NAME).stdout


def test_progress_rises_to_the_whole_size_before_the_model_may_be_used(hub):
    reports = []
    download(tiny_model(), lambda done: reports.append((done, installed(NAME))))
    sizes = [done for done, _ in reports]
    assert sizes == sorted(sizes)
    assert (sizes[0], sizes[-1]) == (0, tiny_model().size)
    assert {folder for _, folder in reports} == {None}


def test_a_dropped_connection_is_taken_up_again(hub):
    hub.cuts = [PART, 0, PART, 0, 0]
    assert is_whole(get())
    assert hub.starts() == [0, PART, PART, 2 * PART, 2 * PART, 2 * PART]


@pytest.mark.parametrize("takes_ranges", [True, False])
def test_a_cut_download_is_not_used_and_goes_on_at_its_own_revision(hub, takes_ranges):
    hub.cuts = [PART] + [0] * ATTEMPTS
    with pytest.raises(SpellerError, match="goes on from where it stopped"):
        get()
    assert installed(NAME) is None
    assert "partly downloaded" in models().stdout
    hub.revision, hub.takes_ranges = "b" * 40, takes_ranges
    assert is_whole(get())
    assert hub.starts()[-1] == PART
    assert not any("b" * 40 in path for path, _ in hub.requests)


def test_a_server_that_always_starts_again_and_drops_is_given_up(hub):
    hub.takes_ranges, hub.cuts = False, [PART, PART // 2] * 20
    with pytest.raises(SpellerError, match="cannot be reached"):
        get()
    assert len(hub.starts()) == 1 + ATTEMPTS


@pytest.mark.long
def test_a_killed_download_blocks_no_other_and_is_resumed(hub):
    hub.cuts = [PART]
    hub.go_on.clear()
    part = tiny_model().folder / f"{WEIGHTS}.part"
    with helpers.start("models", "get", NAME) as first:
        try:
            helpers.until(lambda: part.exists() and part.stat().st_size)
            for action in (get, lambda: downloads.remove(NAME)):
                with pytest.raises(SpellerError, match="Another program is downloading"):
                    action()
        finally:
            first.kill()
    assert installed(NAME) is None
    assert all("agent/" not in headers["User-Agent"] for _, headers in hub.requests)  # the client's telemetry
    kept = part.stat().st_size
    assert is_whole(get())
    assert hub.starts() == [0, kept]


@pytest.mark.parametrize(
    "tamper", [lambda data: data[:-1] + b"\0", lambda data: data[:-1], lambda data: data * 2, lambda data: b""]
)
def test_a_damaged_file_is_discarded(hub, tamper):
    hub.tamper = tamper
    with pytest.raises(SpellerError, match="arrived damaged"):
        get()
    assert installed(NAME) is None
    assert not list(tiny_model().folder.glob(f"{WEIGHTS}*"))
    hub.tamper = lambda data: data
    assert is_whole(get())


def test_getting_a_model_again_fetches_only_what_is_damaged(hub):
    folder = get()
    hub.requests.clear()
    assert (get(), hub.requests) == (folder, [])
    (folder / WEIGHTS).write_bytes(tiny_files()[WEIGHTS][:PART])
    assert installed(NAME) is None
    (folder / "config.json").write_bytes(tiny_files()["config.json"].upper())
    assert is_whole(get())
    assert [path.rpartition("/")[2] for path, _ in hub.requests] == ["config.json", WEIGHTS]


@pytest.mark.parametrize("record", ["", "[]", "{}", '{"files": [1]}', {"name": "a/b"}, {"files": []}, {"complete": 1}])
def test_a_damaged_record_counts_as_no_model(hub, record):
    path = get() / RECORD
    path.write_text(record if isinstance(record, str) else json.dumps(json.loads(path.read_text()) | record))
    assert installed(NAME) is None
    assert models().exit_code == 0
    assert get() == installed(NAME)


def test_a_full_disk_is_named_before_and_during_a_download(hub, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill_disk(done):
        patch.setattr(os, "fsync", fail)

    usage = shutil.disk_usage(".")._replace(free=tiny_model().size)  # which leaves no room to prepare it
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: usage)
        with pytest.raises(SpellerError, match=r"needs .* Free some room"):
            get()
    assert not hub.starts()
    with monkeypatch.context() as patch, pytest.raises(SpellerError, match="Free some room"):
        download(tiny_model(), fill_disk)
    assert installed(NAME) is None
    assert is_whole(get())


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"family": "gpt2"}, "not of the family"),
        ({"files": {"config.json": b"{}", "tokenizer.json": b"{}", "../model.safetensors": b""}}, "not of the family"),
        ({"stated_size": MAX_SIZE}, "the limit is 4,000 MB"),
        ({"status": 404}, "no model Lab/Tiny"),
        ({"status": 401}, "HF_TOKEN"),
        ({"status": 503}, "error 503"),
        ({"page": b"<html>Sign in</html>"}, "sign-in page"),
    ],
)
def test_a_model_that_cannot_be_had_is_refused_before_anything_is_written(hub, fault, words):
    vars(hub).update(fault)
    with pytest.raises(SpellerError, match=words):
        get()
    assert not models_folder().exists()


def test_a_model_that_cannot_be_prepared_is_not_installed(hub):
    hub.files["tokenizer.json"] = b"{}"
    with pytest.raises(SpellerError, match="cannot run"):
        get()
    assert installed(NAME) is None


def test_no_network_is_named(hub, monkeypatch):
    hub.shutdown()
    hub.server_close()
    for name in ("neural", NAME):
        with pytest.raises(SpellerError, match="Check the network"):
            get(name)
    assert {model.state for model in downloads.all_models()} == {"absent"}
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    with pytest.raises(SpellerError, match="HF_HUB_OFFLINE"):
        get()


def test_without_the_extra_it_says_how_to_install_it(hub, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert '".[neural]"' in models().stdout
    with pytest.raises(SpellerError, match="pip install"):
        get("neural")


@given(st.text("aB1_-./\\: \n~", max_size=12))
@example("../x")
@example("a/..")
@example("a/b/../../..")
@example("a/b\n")
@example("C:/b")
@example("a/" + "b" * 300)
def test_no_name_leads_out_of_the_models_folder(name):
    assert installed(name) is None
    if downloads.is_hub_name(name):
        assert replace(tiny_model(), name=name).folder.resolve().parent == models_folder().resolve()
    else:
        for action in (look_up, downloads.remove):
            with pytest.raises(SpellerError, match="not a model's name"):
                action(name)


def test_listing_imports_nothing_heavy():
    code = "import sys, speller.cli.models; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {*downloads.EXTRA, "numpy"} & set(imported)


@pytest.mark.long
def test_the_real_model_is_seen_only_by_tests_that_ask_for_it(neural_model, request):
    assert installed("neural") is None
    folder = request.getfixturevalue("neural_installed")
    [line, *_] = helpers.lines(helpers.speller("models", "--json").stdout, "model")
    assert (line["alias"], line["state"], line["folder"]) == ("neural", "installed", str(folder))
    assert list(folder.glob("*/graph.onnx"))
