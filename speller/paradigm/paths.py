"""Paths as people write them in settings files and commands: with ~, and with Windows' backslashes."""

import os
import re
from itertools import pairwise
from pathlib import Path

_PATH_VALUE = re.compile(
    r"""(?im)((?:^|[\s{,.])["']?(?:layout|style|design|base|image|font|model)["']?\s*=\s*)"([^"\n]*)"(?=\s*(?:[,}#]|$))"""
)
_MEANT_ESCAPE = re.compile(r"\\(?:\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")
_FROM_HOME = re.compile(r"(?:(?P<option>--[\w-]+)=)?(?P<path>~(?:[/\\].*)?)")
_TEXT_OPTION = "--text"
_ON_WINDOWS = re.compile(r"[A-Za-z]:[\\/]|\\\\")


def with_literal_paths(toml: str) -> str:
    """``toml`` with the backslashes of its paths doubled where they were not. No path holds a tab or a line break."""

    def doubled(found: re.Match[str]) -> str:
        if "\\" not in _MEANT_ESCAPE.sub("", found[2]):
            return found[0]
        return found[1] + '"' + found[2].replace("\\", "\\\\") + '"'

    return _PATH_VALUE.sub(doubled, toml)


def located(name: str, folder: Path) -> Path:
    """Where ``name`` leads from ``folder``. Backslashes part folders on every system, unless a file has them."""
    written, with_slashes = (folder / os.path.expanduser(each) for each in (name, name.replace("\\", "/")))
    return written if os.path.exists(written) or is_foreign(name) else with_slashes


def is_foreign(name: str) -> bool:
    """Whether it names a Windows drive or share, on a system that has none."""
    return os.name != "nt" and bool(_ON_WINDOWS.match(name))


def with_home(arguments: list[str]) -> list[str]:
    """A command's arguments with ~ made the home folder. A shell leaves it between quotes, and after an equals sign."""
    expanded = []
    for previous, argument in pairwise(["", *arguments]):
        found = _FROM_HOME.fullmatch(argument)
        if found and _TEXT_OPTION not in (previous, found["option"]):
            argument = argument[: found.start("path")] + os.path.expanduser(found["path"])
        expanded.append(argument)
    return expanded
