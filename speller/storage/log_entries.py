"""The entries of a session's log: events as JSON, each with a checksum."""

import json
import re
import zlib
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from speller.events import (
    Command,
    Cue,
    Hindsight,
    KeyPrior,
    Notice,
    Question,
    RecoveredText,
    RevisedPrior,
    Selection,
    SetVolume,
    Source,
    SourceEnded,
    Summary,
    TrialLimit,
    WasReset,
)


@dataclass(frozen=True)
class LogHeader:
    """The first entry of each file: a copy of the session's small files, and the decoder that ran."""

    protocol: dict[str, Any]
    about: dict[str, Any]
    decoder: dict[str, Any] = field(default_factory=dict)  # its name and version


_KINDS: dict[str, type] = {
    "session": LogHeader,
    "source": Source,
    "source_ended": SourceEnded,
    "offer": KeyPrior,
    "revised_prior": RevisedPrior,
    "cue": Cue,
    "question": Question,
    "volume": SetVolume,
    "recovered_text": RecoveredText,
    "limit": TrialLimit,
    "command": Command,
    "selection": Selection,
    "hindsight": Hindsight,
    "reset": WasReset,
    "notice": Notice,
    "summary": Summary,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_CHECKSUM = re.compile(rb', "crc": (\d{1,10})}\Z')


def encode_entry(event: Any) -> str | None:
    """An event's entry; None for one that is not logged, such as a view for the panel."""
    if type(event) not in _NAMES:
        return None
    fields = event.fields if isinstance(event, Summary) else asdict(event)
    content = json.dumps({"event": _NAMES[type(event)], **fields}, ensure_ascii=False).encode(errors="replace")[:-1]
    return f'{content.decode()}, "crc": {zlib.crc32(content)}}}'


def decode_entry(content: bytes) -> Any:
    """The event of an entry. A damaged one raises ValueError. Format version 1 has no checksums."""
    checksum = _CHECKSUM.search(content)
    if checksum and int(checksum[1]) != zlib.crc32(content[: checksum.start()]):
        raise ValueError("its checksum is wrong")
    fields = json.loads(content.decode())
    if not isinstance(fields, dict) or str(fields.get("event")) not in _KINDS:
        raise ValueError("it is no known entry")
    kind = _KINDS[fields.pop("event")]
    fields.pop("crc", None)
    return Summary(fields) if kind is Summary else _adapter(kind).validate_python(fields)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
