"""The models that can be downloaded, and those that are on this computer. Nothing here touches the network.

Each model has a folder under the user's data folder. Its record there is marked complete only after every file has
passed its checksum and the model has been prepared, so a download that was cut is never used.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path

from speller.errors import SpellerError
from speller.files import locked, write_atomically

RECOMMENDED = "HuggingFaceTB/SmolLM2-135M"
ALIASES = {"neural": RECOMMENDED}
# The modules of the extra `neural`
EXTRA = ("httpx2", "huggingface_hub", "ml_dtypes", "onnx", "onnxruntime", "safetensors", "tokenizers")
NEEDS_EXTRA = (
    'The neural language model needs the extra neural, which is not installed. Run pip install ".[neural]" in the '
    "project's folder, or add --extra neural to uv run."
)
RECORD = "download.json"
UNFINISHED = ".part"  # ends the name of a file until it has passed its checksum

_NAME_PART = r"[A-Za-z0-9_]+(?:[.-][A-Za-z0-9_]+)*"
_HUB_NAME = re.compile(f"{_NAME_PART}/{_NAME_PART}")
_LONGEST_NAME = 120  # characters

State = Literal["installed", "unfinished", "absent"]


@dataclass(frozen=True)
class File:
    """One of a model's files. Its checksum is the hub's: SHA-256 for a large file, and Git's SHA-1 for a small one."""

    name: str
    size: int  # bytes
    checksum: str


@dataclass(frozen=True)
class Model:
    """One revision of a model on the Hugging Face hub."""

    name: str
    revision: str
    licence: str
    files: tuple[File, ...]
    kind: str = "language"

    @property
    def alias(self) -> str | None:
        """Its short name, if it is the recommended one of its kind."""
        return next((alias for alias, name in ALIASES.items() if name == self.name), None)

    @property
    def size(self) -> int:
        """The bytes to download."""
        return sum(file.size for file in self.files)

    @property
    def folder(self) -> Path:
        """Where it is kept, whether or not it is there."""
        return _folder_of(self.name)

    @property
    def state(self) -> State:
        """How much of it is on this computer."""
        if installed(self.name):
            return "installed"
        has_begun = any((self.folder / f"{file.name}{end}").exists() for file in self.files for end in ("", UNFINISHED))
        return "unfinished" if has_begun else "absent"


_SMOLLM2_TOKENIZER = File("tokenizer.json", 2_104_556, "f922b1797f0c88e71addc8393787831f2477a4bd")
CATALOGUE = (
    Model(
        "HuggingFaceTB/SmolLM2-135M",
        "93efa2f097d58c2a74874c7e644dbc9b0cee75a2",
        "Apache-2.0",
        (
            File("config.json", 704, "ccf3dac2f33905d152adbdf3886b5e38a4eb7579"),
            _SMOLLM2_TOKENIZER,
            File("model.safetensors", 269_060_552, "80521b40281d6ce74e35c9282c22539e75aa0ac8578892b2a59955ef78d55da1"),
        ),
    ),
    Model(
        "HuggingFaceTB/SmolLM2-360M",
        "f8027fd0eaeea54caa13c31d31b9fdc459c38b49",
        "Apache-2.0",
        (
            File("config.json", 689, "2c111af0f7d9845b3b9910d3d18f7cdd94bf16c4"),
            _SMOLLM2_TOKENIZER,
            File("model.safetensors", 723_674_912, "7aaff6661428bed033abba9522bec81938678642cca3181fe752b6ca9e1e540f"),
        ),
    ),
)


def has_extra() -> bool:
    """Whether the libraries that download and run a neural model are installed. It imports none of them."""
    return all(find_spec(module) for module in EXTRA)


def is_hub_name(name: str) -> bool:
    """Whether ``name`` has the form OWNER/MODEL, and so is safe as part of a path or an address."""
    return len(name) <= _LONGEST_NAME and _HUB_NAME.fullmatch(name) is not None


def hub_name(name: str) -> str:
    """The name on the hub that the user means by ``name``."""
    name = ALIASES.get(name, name)
    if not is_hub_name(name):
        raise SpellerError(
            f"{name[:_LONGEST_NAME]!r} is not a model's name. Give {' or '.join(ALIASES)}, or a name on the "
            f"Hugging Face hub such as {RECOMMENDED}. `speller models` lists the known ones."
        )
    return name


def installed(name: str) -> Path | None:
    """The folder of a completely downloaded model, or None. ``name`` is "neural" or a name on the hub."""
    try:
        folder = _folder_of(name)
        model, is_complete = _read_record(folder)
        if model and is_complete and all((folder / file.name).stat().st_size == file.size for file in model.files):
            return folder
    except (OSError, SpellerError):
        pass
    return None


def known(name: str) -> Model | None:
    """The revision that is fixed for this name, by the catalogue or else by an earlier download."""
    wanted = hub_name(name).lower()
    listed = next((model for model in CATALOGUE if model.name.lower() == wanted), None)
    return listed or _read_record(_folder_of(name))[0]


def all_models() -> list[Model]:
    """The catalogue, followed by any other models on this computer."""
    models = {model.name.lower(): model for model in CATALOGUE}
    for path in sorted(models_folder().glob(f"*/{RECORD}")):
        if model := _read_record(path.parent)[0]:
            models.setdefault(model.name.lower(), model)
    return list(models.values())


def write_record(model: Model, *, is_complete: bool) -> None:
    """Note in its folder which revision this is, and whether it may be used."""
    write_atomically(model.folder / RECORD, json.dumps({**asdict(model), "complete": is_complete}, indent=2))


def remove(name: str) -> bool:
    """Delete a model, or what a cut download left of it. Returns whether there was anything."""
    folder = _folder_of(name)
    if not folder.exists():
        return False
    try:
        with changing_models():
            (folder / RECORD).unlink(missing_ok=True)  # first, so that a model that is half deleted is not used
            shutil.rmtree(folder)
    except OSError as error:
        raise SpellerError(
            f"Cannot remove {folder}: {error.strerror or error}. End any session that uses it, and check its rights."
        ) from error
    return True


@contextmanager
def changing_models() -> Iterator[None]:
    """Keep other programs from downloading or removing a model meanwhile."""
    models_folder().mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        try:
            held.enter_context(locked(models_folder()))
        except TimeoutError as error:
            raise SpellerError("Another program is downloading a model. Try again when it has finished.") from error
        yield


def models_folder() -> Path:
    """Where all models are kept."""
    try:
        data = user_data_path("umm-speller", appauthor=False)
    except RuntimeError:
        data = Path()
    if not data.is_absolute():
        raise SpellerError("This account has no home folder to keep models in. Set HOME to one.")
    return data / "models"


def megabytes(size: int) -> str:
    """A number of bytes, as users read it."""
    return f"{size / 1e6:,.0f} MB"


def _folder_of(name: str) -> Path:
    """The hub ignores case, and allows no name to have two hyphens in a row."""
    return models_folder() / hub_name(name).lower().replace("/", "--")


def _read_record(folder: Path) -> tuple[Model | None, bool]:
    """The model in ``folder``, and whether it is complete. A record that is damaged counts as none."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        files = tuple(File(file["name"], int(file["size"]), file["checksum"]) for file in record["files"])
        model = Model(record["name"], str(record["revision"]), str(record["licence"]), files, str(record["kind"]))
        names_are_plain = all(re.fullmatch(_NAME_PART, file.name) for file in files)
        if files and names_are_plain and model.folder == folder:
            return model, record["complete"] is True
    except (OSError, ValueError, KeyError, TypeError, OverflowError, SpellerError):
        pass
    return None, False
