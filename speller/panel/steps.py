"""Selection in two steps, in words."""

from collections.abc import Collection

from speller.paradigm.layout import BACK, GROUP


def step_of(symbols: Collection[str]) -> int:
    """1 if a trial with these symbols selects a group, and 2 if it selects a key."""
    return 2 if BACK in symbols else 1


def plain_name(symbol: str) -> str:
    """What to call a symbol whose label is not known, as in the trials before a session was resumed."""
    number = symbol.removeprefix(GROUP)
    return f"group {number}" if number != symbol and number.isdecimal() else symbol
