"""Schreuder 2014 (AMUSE), BNCI Horizon 009-2015: one .mat file a participant, in the BBCI layout."""

import re
from pathlib import Path

from speller.recording.formats.bbci import is_bbci

NAME = "Schreuder 2014"
UNTRIED = (
    "The reader of AMUSE files was not tried on the originals, and it uses all EEG channels where the paper used 32."
)
_FILE = re.compile(r"AMUSE_VP[a-z0-9]+\.mat", re.IGNORECASE)


def recognise(path: Path) -> bool:
    """Whether this is one of the published files. The name counts, as other studies share the layout."""
    return bool(_FILE.fullmatch(path.name)) and is_bbci(path)
