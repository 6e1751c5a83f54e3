"""A session's results in words."""

from typing import Any

from speller.events import Selection

DEGENERATE = "The decoder is degenerate: the response that it has learned does not fit the trials. Reset it."
NO_RESPONSE = "No response is found. Check the electrodes, and that the participant attends one symbol."


def diagnosis(selection: Selection) -> str:
    """What is going wrong after this trial, and what to do about it; empty if nothing is."""
    return DEGENERATE if selection.degenerate else NO_RESPONSE if selection.no_response else ""


def describe(summary: dict[str, Any]) -> str:
    """A summary in a sentence or two, with no last full stop. Its speed leaves out interruptions."""
    if "answers" in summary:
        answers = ", ".join(each["answer"] or "no answer" for each in summary["answers"])
        return f"Answered in {summary['active_seconds']:.0f} s: {answers}"
    right, revised, scored = summary["correct"], summary["correct_revised"], summary["scored"]
    typed = f'Typed "{" / ".join(summary["text"].splitlines())}" in {summary["active_seconds"]:.0f} s'
    typed += f", at {summary['active_characters_per_minute']:.1f} characters a minute"
    if not scored:
        return typed
    score = f"{typed}. {right} of {scored} selections were right"
    if summary.get("revised_text", summary["text"]) != summary["text"]:
        return f'{score}; in hindsight the decoder would type "{summary["revised_text"]}", with {revised} right'
    return score if right == revised else f"{score} at first, and {revised} in hindsight"
