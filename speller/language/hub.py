"""Downloading a model from the Hugging Face hub. This is the speller's only use of the internet.

The hub's own client supplies the address, proxy and token that the user has set. Its download function is not used,
because it starts a cut download again from nothing, and checks no checksum.
"""

import errno
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from speller.errors import SpellerError
from speller.language import downloads
from speller.language.downloads import UNFINISHED, File, Model, megabytes

MAX_SIZE = 4_000_000_000  # bytes to download
FAMILY = "llama"  # the model_type of SmolLM2
PREPARED_SHARE = 0.6  # the room that the prepared model takes on the disk, as a share of the download
ATTEMPTS = 3  # in a row that bring no new bytes, before a download gives up

_SMALL_FILES = ("config.json", "tokenizer.json")
_WEIGHTS = re.compile(r"model(-\d+-of-\d+)?\.safetensors")
_SHA256_DIGITS = 64
_PARTIAL_CONTENT = 206
_REFUSALS = (401, 403, 404)

Progress = Callable[[int], object]  # takes the number of bytes that are on the disk


def look_up(name: str) -> Model:
    """What would be downloaded for this name. It asks the hub only if no revision is fixed for the name yet."""
    name = downloads.hub_name(name)
    if not downloads.has_extra():
        raise SpellerError(downloads.NEEDS_EXTRA)
    if model := downloads.known(name):
        return model
    with _using_hub(name):
        model = _ask_hub(name)
    if model.size > MAX_SIZE:
        raise SpellerError(
            f"{name} has {megabytes(model.size)}, and the limit is {megabytes(MAX_SIZE)}. Choose a smaller model."
        )
    return model


def download(model: Model, progress: Progress) -> Path:
    """Download what is missing or damaged of a model, prepare it for use, and return its folder.

    Once ``progress`` has been given the model's whole size, only the preparation is left.
    """
    from speller.language.conversion import prepare  # which needs the extra

    with _using_hub(model.name), downloads.changing_models():
        model.folder.mkdir(exist_ok=True)
        missing = [file for file in model.files if not _is_intact(model.folder / file.name, file)]
        if missing:
            _check_room(model, missing)
            downloads.write_record(model, is_complete=False)
        done = model.size - sum(file.size for file in missing)
        for file in missing:
            for size in _fetch(model, file):
                progress(done + size)
            done += file.size
        progress(model.size)
        prepare(model.folder)
        downloads.write_record(model, is_complete=True)
    return model.folder


@contextmanager
def _using_hub(name: str) -> Iterator[None]:
    """Turn the errors of the network and the disk into short messages."""
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"  # which the client reads as it is imported
    from httpx2 import HTTPError, InvalidURL
    from huggingface_hub.errors import HfHubHTTPError, OfflineModeIsEnabled

    try:
        yield
    except OfflineModeIsEnabled as error:
        raise SpellerError("HF_HUB_OFFLINE forbids downloads. Unset it, and try again.") from error
    except HfHubHTTPError as error:
        if (status := error.response.status_code) in _REFUSALS:
            raise SpellerError(
                f"The hub has no model {name}, or does not give it to you. Check the name. A private or gated model "
                "needs your token in HF_TOKEN."
            ) from error
        raise SpellerError(f"The hub answered with error {status}. Try again later.") from error
    except (HTTPError, InvalidURL) as error:
        raise SpellerError(
            f"The hub cannot be reached ({str(error).rstrip('.') or 'no answer'}). Check the network, and try again: "
            "a download goes on from where it stopped."
        ) from error
    except OSError as error:
        fix = "Free some room on that disk" if error.errno == errno.ENOSPC else "Check that folder"
        raise SpellerError(
            f"Cannot write to {downloads.models_folder()}: {error.strerror or error}. {fix}, and try again."
        ) from error


def _ask_hub(name: str) -> Model:
    """The newest revision of a model that is not in the catalogue."""
    from huggingface_hub import HfApi, constants, get_hf_file_metadata, hf_hub_url

    unclear = f"The hub's description of {name} cannot be read. If this network has a sign-in page, sign in first."
    try:
        info = HfApi().model_info(name, timeout=constants.HF_HUB_DOWNLOAD_TIMEOUT)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise SpellerError(unclear) from error
    names = [sibling.rfilename for sibling in info.siblings or ()]
    weights = sorted(filter(_WEIGHTS.fullmatch, names))
    if (info.config or {}).get("model_type") != FAMILY or not weights or not set(_SMALL_FILES) <= set(names):
        raise SpellerError(
            f"{name} is not of the family that the speller runs: a Llama model such as SmolLM2, with tokenizer.json "
            "and weights as safetensors. `speller models` lists some that are."
        )
    files = []
    for file_name in (*_SMALL_FILES, *weights):
        found = get_hf_file_metadata(hf_hub_url(name, file_name, revision=info.sha))
        if not (info.sha and found.size and found.etag):
            raise SpellerError(unclear)
        files.append(File(file_name, found.size, found.etag))
    licence = info.card_data.license if info.card_data else None
    return Model(name, str(info.sha), str(licence or "not stated"), tuple(files))


def _check_room(model: Model, missing: list[File]) -> None:
    to_fetch = sum(file.size - _size(_unfinished(model, file)) for file in missing)
    needed, free = to_fetch + round(PREPARED_SHARE * model.size), shutil.disk_usage(model.folder).free
    if needed > free:
        raise SpellerError(
            f"{model.name} needs {megabytes(needed)} in {downloads.models_folder()}, where {megabytes(free)} are "
            "free. Free some room on that disk, and try again."
        )


def _fetch(model: Model, file: File) -> Iterator[int]:
    """Download one file, going on from any part that is there. Yields its size on the disk as it grows."""
    from httpx2 import TransportError

    part = _unfinished(model, file)
    furthest, failures = _size(part), 0
    yield furthest
    while _size(part) < file.size:
        try:
            yield from _append_rest(model, file, part)
            break
        except TransportError:
            failures = 0 if _size(part) > furthest else failures + 1
            furthest = max(furthest, _size(part))
            if failures == ATTEMPTS:
                raise
    if not _is_intact(part, file):
        part.unlink()
        raise SpellerError(
            f"{file.name} of {model.name} arrived damaged, and was discarded. Try again. If this network has a "
            "sign-in page, sign in first."
        )
    part.replace(model.folder / file.name)


def _append_rest(model: Model, file: File, part: Path) -> Iterator[int]:
    from huggingface_hub import constants, get_session, hf_hub_url, hf_raise_for_status
    from huggingface_hub.utils import build_hf_headers

    url = hf_hub_url(model.name, file.name, revision=model.revision)
    headers = {**build_hf_headers(), "Accept-Encoding": "identity"}
    if start := _size(part):
        headers["Range"] = f"bytes={start}-"
    with get_session().stream("GET", url, headers=headers, timeout=constants.HF_HUB_DOWNLOAD_TIMEOUT) as response:
        hf_raise_for_status(response)
        with part.open("ab" if response.status_code == _PARTIAL_CONTENT else "wb") as stream:
            for chunk in response.iter_bytes():
                stream.write(chunk)
                if stream.tell() > file.size:
                    break
                yield stream.tell()
            stream.flush()
            os.fsync(stream.fileno())


def _is_intact(path: Path, file: File) -> bool:
    if _size(path) != file.size:
        return False
    is_sha256 = len(file.checksum) == _SHA256_DIGITS
    digest = hashlib.sha256() if is_sha256 else hashlib.sha1(b"blob %d\0" % file.size, usedforsecurity=False)
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, lambda: digest).hexdigest() == file.checksum


def _unfinished(model: Model, file: File) -> Path:
    return model.folder / f"{file.name}{UNFINISHED}"


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
