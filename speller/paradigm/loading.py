"""Reading protocols from TOML, with errors that name the key and its valid choices."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from speller.errors import SpellerError
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.layout import PUNCTUATION, Layout
from speller.paradigm.presentation import Design, Prompts, Style
from speller.paradigm.protocol import Protocol
from speller.textfiles import is_foreign, located, read_text, with_literal_paths

Model = TypeVar("Model", bound=BaseModel)

_PACKAGE = Path(__file__).parents[1]
_BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent  # a wheel, or a checkout
_FOLDERS = {"protocol": "sessions", "layout": "stimuli/layouts", "style": "stimuli/styles", "design": "sequences"}
_PROMPTS = _BUNDLED / "stimuli/prompts"
_PARTS: dict[str, type[BaseModel]] = {"layout": Layout, "style": Style, "design": Design}
_PATH_KEYS = ("base", "image", "font", "model", "files")  # whose values stay as they are written
_DECIMAL_COMMA = re.compile(r"^(\s*[\w.-]+\s*=\s*[+-]?\d+),(\d+\s*(?:#.*)?)$")
_BACKSLASH = " Between double quotes a backslash starts an escape: write it twice, or use single quotes."
_MODEL_NAMES, _ARPA_SUFFIXES = ("", "none", "trigram", "neural"), (".arpa", ".lm", ".gz", ".txt")
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
_MAX_REPAIRS = 50  # more than a protocol has numbers


def bundled(kind: str) -> list[str]:
    """The names of the bundled files of a kind: protocol, layout, style or design."""
    return sorted(path.stem for path in (_BUNDLED / _FOLDERS[kind]).glob("*.toml"))


def load_protocol(name: str | Path) -> Protocol:
    """A bundled protocol by name, or a TOML file. Paths inside a file are relative to that file."""
    path = _find("protocol", str(name), Path())
    table = {"name": path.stem} | _read(path, Protocol)
    for kind in _PARTS.keys() & table.keys():
        table[kind] = _part(kind, table[kind], path, stored="format_version" in table)
    language = table.get("language")
    if isinstance(language, dict) and isinstance(language.get("model"), str):
        language["model"] = model_file(language["model"], path.parent)
    sound = table.get("sound")
    if isinstance(sound, dict) and isinstance(files := sound.get("files"), list):
        sound["files"] = [_absolute(file, path.parent) if isinstance(file, str) else file for file in files]
    return _validate(Protocol, table, str(path))


def load_settings(path: Path, model: type[Model]) -> Model:
    """The TOML file at ``path`` as a checked ``model``, read as tolerantly as a protocol."""
    return _validate(model, _read(located(str(path), Path()), model), str(path))


def model_file(name: str, folder: Path) -> str:
    """The value of ``[language] model``, with a path made absolute from ``folder``.

    A folder gets a separator at its end, by which a computer that lacks it still knows it from an ARPA file.
    """
    if name.strip().lower() in _MODEL_NAMES:
        return name.strip().lower()
    path = _absolute(name, folder)
    if os.path.isdir(path) or name.endswith(("/", "\\")):
        return path if path.endswith(("/", "\\")) else path + os.sep
    is_on_hub = _HUB_NAME.fullmatch(name) and not name.lower().endswith(_ARPA_SUFFIXES) and not os.path.exists(path)
    return name if is_on_hub else path


def _absolute(name: str, folder: Path) -> str:
    if "\0" in name:
        raise SpellerError(f"{name!r:.80} is not a path. Correct it.")
    return name if is_foreign(name) else os.path.realpath(located(name, folder))


def protocol_from(table: dict[str, Any], source: str) -> Protocol:
    """A protocol from a resolved table. ``source`` names it in errors."""
    if isinstance(table.get("layout"), dict):
        table = table | {"layout": _with_prompts(table["layout"])}
    return _validate(Protocol, table, source)


def listening() -> Protocol:
    """The protocol for another program's stimuli, live or from a file. Only its decoder settings count."""
    return Protocol(name="listen", mode="listen", layout=load_protocol("copy").layout)


def override(settings: Model, changes: Mapping[str, Any]) -> Model:
    """A checked copy with ``changes`` applied. A dict changes keys of a table; None changes nothing.

    A layout, style or design may also be replaced whole, by its name or path. A language's name stands for its
    layout of the kind that is replaced.
    """
    if isinstance(settings, Protocol) and isinstance(changes.get("layout"), str):
        changes = {**changes, "layout": layout_like(settings.layout, changes["layout"])}
    named = {k: _part(k, changes[k], Path("options")) for k in _PARTS if isinstance(changes.get(k), str)}
    return _validate(type(settings), _merge(settings.model_dump(), changes) | named, "Options")


def layout_like(layout: Layout, name: str) -> str:
    """``name``, or where ``layout`` has two steps or answers, the bundled layout of that kind for that language."""
    alike = name.strip().lower() + ("-yesno" if layout.answers else "-groups" if layout.steps == 2 else "")
    return alike if alike in bundled("layout") else name


def _merge(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in changes.items():
        if value is not None:
            table[key] = _merge(table[key], value) if isinstance(value, dict) else value
    return table


def _part(kind: str, value: Any, path: Path, *, stored: bool = False) -> Any:
    """A part is a name, a path, or a table that may change a few keys of its ``base``. A ``stored`` one is whole."""
    table = {"base": value} if isinstance(value, str) else value
    if not isinstance(table, dict):
        return value
    table = _with_absolute_paths(table, path)
    if "base" not in table:
        return _with_prompts(table) if stored else _with_language(table)
    file = _find(kind, str(table.pop("base")), path.parent)
    base = _with_absolute_paths(_read(file, _PARTS[kind]), file)
    _validate(_PARTS[kind], base, str(file))
    return _with_language(base | table)


def _with_language(table: dict[str, Any]) -> dict[str, Any]:
    """A layout with the punctuation and prompts of its language, where it names none. Other parts have no language."""
    return PUNCTUATION.get(str(table.get("language")), {}) | _with_prompts(table)


def _with_prompts(table: dict[str, Any]) -> dict[str, Any]:
    """A layout with the prompts of its language for those that it lacks, as one stored by an earlier release does."""
    language, own = str(table.get("language")), table.get("prompts", {})
    file = next((path for path in _PROMPTS.glob("*.toml") if path.stem == language), None)
    return table | {"prompts": _read(file, Prompts) | own} if file and isinstance(own, dict) else table


def _with_absolute_paths(table: dict[str, Any], path: Path) -> dict[str, Any]:
    files = {key: table[key] for key in ("image", "font") if table.get(key) and isinstance(table[key], str)}
    return table | {key: _absolute(file, path.parent) for key, file in files.items()}


def _find(kind: str, name: str, folder: Path) -> Path:
    if name in bundled(kind):
        return _BUNDLED / _FOLDERS[kind] / f"{name}.toml"
    if os.path.isfile(path := located(name, folder)):
        return path
    if name.strip().lower() in bundled(kind):
        return _find(kind, name.strip().lower(), folder)
    cause = ": this system has no Windows drives. Write the path with slashes" if is_foreign(name) else ""
    raise SpellerError(f'There is no {kind} "{name}"{cause}. Give a TOML file, or one of: {", ".join(bundled(kind))}.')


def _read(path: Path, model: type[BaseModel]) -> dict[str, Any]:
    lines = with_literal_paths(read_text(path, limit=MAX_SETTINGS_FILE)).split("\n")
    if all(line.strip()[:1] in ("", "#") for line in lines):
        raise SpellerError(f"{path} is empty: it holds no settings. Save it again, or choose another file.")
    for _ in range(_MAX_REPAIRS):
        try:
            return _tidy(tomllib.loads("\n".join(lines)), model, path)
        except RecursionError as error:
            raise SpellerError(f"{path} is not valid TOML: it is nested too deeply.") from error
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            index = int(place[1]) - 1 if place else len(lines) - 1
            line = lines[index]
            if number := re.search(r"= *([+-]?[1-9]\d{0,2},\d{3})\s*(#|$)", line):
                readings = f"{number[1].replace(',', '.')} or {number[1].replace(',', '')}"
                raise SpellerError(f'{path}, line {index + 1}: "{number[1]}" is ambiguous. Write {readings}.') from None
            spaced = re.sub(r"^[^\"']+", lambda start: start[0].replace("\xa0", " "), line)  # as pasted from a page
            lines[index] = _DECIMAL_COMMA.sub(r"\1.\2", spaced)
            if lines[index] == line:
                advice = _BACKSLASH if "\\" in line else ""
                raise SpellerError(
                    f"{path} is not valid TOML: {error}. Correct {line.strip()[:60]!r}.{advice}"
                ) from error
    raise SpellerError(f"{path} has too many decimal commas or no-break spaces. Write points and plain spaces.")


def _tidy(value: Any, kind: Any, path: Path) -> Any:
    """``value`` with composed accents, and with the keys and choices of its type ``kind`` in their own spelling."""
    if isinstance(value, list):
        return [_tidy(item, None, path) for item in value]
    if isinstance(value, str):
        if get_origin(kind) is Literal:
            return _spelling(value, get_args(kind))
        return value if kind in _PARTS.values() else unicodedata.normalize("NFC", value)
    if not isinstance(value, dict):
        return value
    fields = {name: field.annotation for name, field in getattr(kind, "model_fields", {}).items()}
    names = [*fields, "base"] if fields else []  # the keys of other tables are the user's symbols and pages
    each = get_args(kind)[1] if get_origin(kind) is dict else None
    table = {}
    for written, item in value.items():
        key = _spelling(unicodedata.normalize("NFC", written), names)
        if key in table:
            raise SpellerError(f'{path}: the key "{key}" is there twice, once as "{written}". Delete one.')
        if kind is Layout and key == "language" and isinstance(item, str):
            item = item.strip().lower()
        table[key] = item if fields and key in _PATH_KEYS else _tidy(item, fields.get(key, each), path)
    return table


def _spelling(written: str, names: Iterable[str]) -> str:
    """The name that differs only in letter case, spaces, hyphens and underscores, if there is one."""
    bare = re.sub(r"[\s_-]", "", written).lower()
    return next((name for name in names if re.sub("[_-]", "", name) == bare), written)


def _validate(model: type[Model], table: dict[str, Any], source: str) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise SpellerError("\n".join(f"{source}: {_explain(model, e)}." for e in error.errors()[:3])) from error


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    key = ".".join(map(str, error["loc"]))
    match error["type"]:
        case "extra_forbidden":
            return f'unknown key "{key}". Valid keys: {", ".join(_table_at(model, error["loc"][:-1]).model_fields)}'
        case "missing":
            return f'the key "{key}" is missing; add it'
        case "value_error":
            return (f"{key}: " if key else "") + str(error["ctx"]["error"])
        case "tuple_type":
            return f'{key} = {error["input"]!r:.60} is not valid. Write it as a list: {error["loc"][-1]} = ["..."]'
        case "model_type" | "dict_type":
            return f"{key} = {error['input']!r:.60} is not valid. Write it as a table, under the heading [{key}]"
        case "string_pattern_mismatch":
            return f'{key} = {error["input"]!r:.60} is not valid. Write a colour like "#58a6ff"'
    return f"{key} = {error['input']!r:.60} is not valid. {error['msg'].replace('Input', 'It')}"


def _table_at(model: Any, location: tuple[int | str, ...]) -> type[BaseModel]:
    for step in location:
        model = get_args(model)[-1] if get_args(model) else model.model_fields[step].annotation
    return model
