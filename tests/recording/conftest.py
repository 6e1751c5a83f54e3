import pytest


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    """A reader that finds codes writes a marker map into the current folder."""
    monkeypatch.chdir(tmp_path)
