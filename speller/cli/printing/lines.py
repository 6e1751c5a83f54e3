"""What a session prints as it runs: a line for each trial, for people or as JSON."""

from typing import Any

from rich.text import Text

from speller.cli.printing.terminal import RESULTS, plain, print_json, print_line, print_remark
from speller.events import Notice, Output, Restored, Selection, SessionInfo, Status, Summary, WasReset
from speller.session.summary import describe, diagnosis


def selection_line(selection: Selection, recording: str | None, revised: str | None = None) -> dict[str, Any]:
    """A trial as ``--json`` gives it."""
    return {
        "event": "selection",
        "recording": recording,
        "trial": selection.trial,
        "symbol": selection.symbol,
        "label": selection.label or selection.symbol,
        "revised": revised,
        "target": selection.target,
        "confidence": round(selection.confidence, 4),
        "probability": selection.probability,
        "flashes": selection.flashes,
        "decode_ms": round(selection.decode_ms, 2),
        "degenerate": selection.degenerate,
        "no_response": selection.no_response,
    } | ({"question": selection.question} if selection.question else {})


class Printer:
    """Prints a live session. With ``json``, all else goes to standard error."""

    def __init__(self, *, json: bool) -> None:
        self._json = json
        self._simulated, self._warning = False, ""
        self._recording: str | None = None

    def __call__(self, event: Output) -> None:
        """Print an event, if it is one for the terminal."""
        match event:
            case SessionInfo():
                self._simulated, self._recording = event.simulated, event.recording
                who = "a simulated participant" if event.simulated else event.participant
                model = event.language_model and f"language model {event.language_model}"
                title = ", ".join(filter(None, (f"Protocol {event.protocol}", f"decoder {event.decoder}", model, who)))
                print_title = print_remark if self._json else print_line
                print_title(title, "bold")
                if event.remembered:
                    print_remark(f"Starting from the response remembered on {event.remembered}.", "dim")
            case Selection():
                self._selection(event)
            case Summary(fields) if self._json:
                print_json({"event": "summary", "recording": self._recording, **fields, "simulated": self._simulated})
            case Summary(fields) if fields["trials"]:
                print_line(describe(fields) + (" (simulated)" if self._simulated else ""), "bold")
            case Restored(events):
                done = [event for event in events if isinstance(event, Selection)]
                place = f"after trial {done[-1].trial}: {done[-1].text}" if done else "before the first trial."
                print_remark(f"Resumed {place}", "dim")
            case WasReset():
                print_remark(f"Reset after trial {event.trial}.")
            case Notice(text, level):
                print_remark(text, "yellow" if level == "warning" else "dim")
            case Status(_, detail) if detail:
                print_remark(detail, "dim")

    def _selection(self, selection: Selection) -> None:
        if self._json:
            print_json(selection_line(selection, self._recording))
        else:
            colour = "" if selection.target is None else "green" if selection.symbol == selection.target else "red"
            wanted = f" for {selection.target}" if selection.target not in (None, selection.symbol) else ""
            choice = plain(f"{selection.label or selection.symbol or 'nothing'}{wanted}".ljust(9), f"bold {colour}")
            sure = f"confidence {selection.confidence:5.2f}"
            sure = sure if selection.probability is None else f"probability {selection.probability:.3f}"
            figures = f"{sure}  {selection.flashes:3} flashes {'(a guess) ' * selection.is_guess}"
            about = selection.question or selection.text[-40:]
            RESULTS.print(f"{selection.trial:4}", choice, Text(figures, "dim"), plain(about), soft_wrap=True)
        warning = diagnosis(selection)
        if warning and warning != self._warning:
            print_remark(warning, style="yellow")
        self._warning = warning
