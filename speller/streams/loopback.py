"""Keeping LSL on this machine."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_CONFIG = """\
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
MachineAddresses = {{127.0.0.1}}

[lab]
SessionID = {session}
KnownPeers = {{127.0.0.1}}

[ports]
IPv6 = disable
BasePort = {base_port}
PortRange = {ports}

[log]
level = -3
"""
_BASE_PORT = 16572  # liblsl's default
# On loopback an outlet is found only on a port of this range, and each search for streams holds two of them itself.
# With liblsl's 32, a dozen programs would leave a new outlet none.
_PORTS = 96


def confine(folder: Path, *, session: str = "", base_port: int = 0) -> None:
    """Make this process and its children look for streams on 127.0.0.1 only. Call it before any use of LSL.

    The settings file goes into ``folder``, which must outlive the children: without the file liblsl silently
    searches the whole network. Only programs with the same ``session`` and ports see each other; by default
    both stay those of the settings in force.
    """
    present = _settings_in_force()
    session = session or _value(present, "SessionID", r".*\S") or "default"
    base_port = base_port or int(_value(present, "BasePort", r"\d+") or _BASE_PORT)
    ports = max(_PORTS, int(_value(present, "PortRange", r"\d+") or 0))
    path = folder.resolve() / "lsl_api.cfg"
    path.write_text(_CONFIG.format(session=session, base_port=base_port, ports=ports), encoding="utf-8")
    os.environ["LSLAPICFG"] = str(path)


@contextmanager
def confined() -> Iterator[None]:
    """Confine the child processes that run inside this block."""
    before = os.environ.get("LSLAPICFG")
    with tempfile.TemporaryDirectory(prefix="speller-") as folder:
        confine(Path(folder))
        try:
            yield
        finally:
            os.environ.pop("LSLAPICFG")
            os.environ.update({} if before is None else {"LSLAPICFG": before})


def _settings_in_force() -> str:
    """The text of the first file in the places where liblsl looks."""
    home = os.path.expanduser("~/lsl_api/lsl_api.cfg")
    for path in map(Path, (os.environ.get("LSLAPICFG", ""), "lsl_api.cfg", home, "/etc/lsl_api/lsl_api.cfg")):
        with suppress(OSError):
            return path.read_text(encoding="utf-8-sig", errors="replace")
    return ""


def _value(settings: str, key: str, form: str) -> str:
    found = re.search(rf"^\s*{key}[ \t]*=[ \t]*({form})", settings, re.MULTILINE)
    return found[1] if found else ""
