"""A session's summary in words."""

from typing import Any


def describe(summary: dict[str, Any]) -> str:
    """A summary in a sentence. Its speed leaves out interruptions."""
    if "answers" in summary:
        answers = ", ".join(each["answer"] or "no answer" for each in summary["answers"])
        return f"Answered in {summary['active_seconds']:.0f} s: {answers}"
    right, revised, scored = summary["correct"], summary["correct_revised"], summary["scored"]
    score = f"{right} of {scored} right at first, {revised} in hindsight, " if scored else ""
    text = " / ".join(summary["text"].splitlines())
    speed = f"{summary['active_characters_per_minute']:.1f} characters a minute"
    return f'Typed "{text}" in {summary["active_seconds"]:.0f} s: {score}{speed}'
