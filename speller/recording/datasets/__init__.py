"""The data sets of the UMM paper, read from the files that their authors publish (see docs/datasets.md)."""

from collections.abc import Hashable, Iterable
from pathlib import Path

from speller.errors import SpellerError
from speller.recording.datasets import hubner, lee, riccio, schreuder
from speller.recording.formats.bbci import is_bbci
from speller.recording.recording import Recording

# The share of symbols right (0 to 1) that the paper gives for its default variant.
PUBLISHED = {
    "Hübner 2017": 0.9996,
    "Hübner 2018": 0.9984,
    "Lee 2019": 0.9947,
    "Riccio 2013": 0.7786,
    schreuder.NAME: 0.8252,
}


def dataset_of(path: Path) -> str | None:
    """The key of ``PUBLISHED`` whose figure a file counts towards, if any. Loads no EEG."""
    if hubner.place(path):
        return hubner.study(path) if hubner.in_paper(path) else None
    if lee.recognise(path):
        return "Lee 2019"
    if schreuder.recognise(path):
        return schreuder.NAME
    return "Riccio 2013" if riccio.recognise(path) and not is_bbci(path) else None


def read_dataset(path: Path) -> Recording | None:
    """The recording, in microvolts, in a file of one of the visual data sets' formats; None for any other file."""
    if path.name == lee.GROUPS_FILE:
        raise SpellerError(f"{path.name} holds the flash groups of Lee 2019, but no EEG. Name an _EEG_ERP.mat file.")
    if hubner.place(path):
        return hubner.read(path)
    if lee.recognise(path):
        return lee.read(path)
    return riccio.read(path)


def sessions(paths: Iterable[Path]) -> list[list[Path]]:
    """The files that the paper decodes as one session, together and in order: the runs of a Hübner block.

    Any other path is alone in its list. Lee's table of flash groups, which is no recording, is left out.
    """
    found: dict[Hashable, list[Path]] = {}
    for index, path in enumerate(paths):
        if (place := hubner.place(path)) and hubner.in_paper(path):
            found.setdefault((path.parent.resolve(), place.block), []).append(path)
        elif path.name != lee.GROUPS_FILE:
            found[index] = [path]
    return [sorted(files, key=lambda path: hubner.place(path) or ()) for files in found.values()]
