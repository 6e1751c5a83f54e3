"""A session's summary in words."""

from typing import Any


def describe(summary: dict[str, Any]) -> str:
    """A summary in a sentence."""
    right, revised, scored = summary["correct"], summary["correct_revised"], summary["scored"]
    score = f"{right} of {scored} right at first, {revised} in hindsight, " if scored else ""
    return (
        f'Typed "{summary["text"]}" in {summary["seconds"]:.0f} s: '
        f"{score}{summary['characters_per_minute']:.1f} characters a minute"
    )
