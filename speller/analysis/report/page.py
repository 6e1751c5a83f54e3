"""A session's figures and tables, put into the page's template."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import mean, median
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from speller import __version__
from speller.analysis import metrics
from speller.analysis.report import figures, signals
from speller.analysis.report.drawing import embed, printable, style
from speller.analysis.report.history import BRIEF, FULL, Curve, SessionHistory, accuracy_curve, read_history
from speller.engine.decoders import DECODERS, decoder_named
from speller.engine.timing import JITTER, LATE_COUNT, LATE_SHARE, UNDERRUNS
from speller.errors import SpellerError
from speller.files import write_atomically, writing
from speller.paradigm.loading import bundled, override
from speller.paradigm.presentation import Design, Style
from speller.paradigm.protocol import Protocol
from speller.paradigm.scripts import isolated, runs_right_to_left
from speller.recording.sessions import describe_task
from speller.storage.folder import SessionFolder
from speller.tasks import task_for
from speller.tasks.ask import ANSWER_WARNING

NAME = "report.html"
_DESIGNS = {
    "row-column": "rows and columns",
    "pseudo-random": "pseudo-random groups of {size}",
    "checkerboard": "checkerboard groups",
    "single": "one at a time",
    "hubner": "Hübner's groups",
    "adaptive": "adaptive groups of up to {size}",
}
_HIGHLIGHTS = {
    "brighten": "lit cells brighten",
    "colour": "lit cells fill with colour",
    "hubner": "lit symbols grow and turn, under a lattice",
    "image": "{picture} covers each lit cell",
}


def write_report(path: Path, out: Path | None = None, *, brief: bool = False) -> Path:
    """Report on the session folder at ``path``, in a file that only its owner can read, and return that file.

    With ``brief``, decoding again with fewer flashes gets less than a second.
    """
    folder = SessionFolder(path)
    out = out or path / NAME
    out = out / NAME if out.is_dir() else out
    if out.suffix.lower() not in (".html", ".htm"):  # which also keeps a slip from replacing a recording
        raise SpellerError(f"The report is an HTML page, but {out} is not named so. Give --out a name ending in .html.")
    with threadpool_limits(1):
        history = read_history(folder)
        page = render(history, accuracy_curve(folder, history, BRIEF if brief else FULL), brief=brief)
    with writing(out, "--out"):
        write_atomically(out, page)
    return out


def render(history: SessionHistory, curve: Curve | None, *, brief: bool) -> str:
    """The whole page."""
    responses = history.signals.responses()
    with style():
        drawn = {
            "cumulative": figures.cumulative(history),
            "accuracy": figures.accuracy(curve, targets=history.has_targets),
            "waveforms": figures.waveforms(history.signals),
            "scalp": figures.scalp_maps(responses),
            "symbols": figures.by_symbol(history),
            "sequences": figures.by_sequence(history),
            "intervals": figures.intervals(history.soas),
        }
        pictures = {name: figure and embed(figure) for name, figure in drawn.items()}
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    protocol, channels = history.protocol, history.signals.channels
    task = task_for(protocol)
    page = environment.get_template("page.html").render(
        history=history,
        about=history.about,
        summary=history.summary,
        protocol=protocol,
        direction="rtl" if runs_right_to_left(task.goal or history.summary["text"]) else "ltr",
        task=task,
        description=describe_task(protocol),
        stimuli=list(_stimuli(protocol)),
        timing_problems=list(timing_problems(history)),
        texts=_texts(history),
        answer_warning=ANSWER_WARNING,
        targets=history.has_targets,
        scores=_scores(history),
        curve=curve,
        brief=brief,
        stops=decoder_named(protocol.decoder.name).gives_probabilities and protocol.decoder.stop < 1,
        pictures=pictures,
        signals=signals,
        averaged=len(responses),
        shown=min(len(responses), figures.MOST_CHANNELS),
        epochs=[round(median(channels[name].counts[kind] for name in responses)) for kind in (0, 1) if responses],
        channels=[_channel(name, channel) for name, channel in channels.items()],
        timing=list(_timing(history)),
        events=Counter(history.events),
        settings=_settings(history),
        version=__version__,
    )
    return printable(page)


class _Parts(BaseModel):
    """The parts of a protocol that the report names. Alone, any bundled one can be loaded in their place."""

    design: Design
    style: Style


def _stimuli(protocol: Protocol) -> Iterator[tuple[str, str, str]]:
    """The design and the style: each with the name of the bundled file that it equals, and in words."""
    design, look = protocol.design, protocol.style
    parts = _Parts(design=design, style=look)

    def name(kind: str) -> str:
        return next((name for name in bundled(kind) if override(parts, {kind: name}) == parts), "custom")

    if protocol.shows_stimuli:
        groups = _DESIGNS[design.kind].format(size=design.group_size)
        rounds = f"{design.repetitions} round{'s' if design.repetitions > 1 else ''}"
        yield "Design", name("design"), f"{groups}, {rounds}, SOA {1000 * design.soa:.0f} ms"
    if protocol.is_seen:
        on_grid = _HIGHLIGHTS[look.highlight].format(picture="a picture" if look.image else "a face")
        yield "Style", name("style"), on_grid if protocol.stage == "grid" else f"on the stage {protocol.stage}"


def _texts(history: SessionHistory) -> list[tuple[str, str, str]]:
    """Each version of the text, with its label and its score. One of them is the text as it was typed."""
    summary, rows, typed = history.summary, history.rows, history.summary["text"]
    if task_for(history.protocol).composes or len(rows) < summary["trials"]:  # or the log has lost some choices
        return [("Typed", typed, "")]

    def text_of(choices: Mapping[int, str | None]) -> str:
        task = task_for(history.protocol)
        for trial, symbol in choices.items():
            task.editor.press(symbol, trial)
        return task.results()["text"]

    def score(right: int) -> str:
        unit = " trials" if history.protocol.layout.steps == 2 else ""
        return f"{right} of {summary['scored']}{unit} right" if summary["scored"] else ""

    first = "First choices", text_of({row.trial: row.symbol for row in rows}), score(summary["correct"])
    revised = "In hindsight", summary.get("revised_text") or text_of(history.revised), score(summary["correct_revised"])
    if first[1:] == revised[1:] and first[1] == typed:
        return [("Typed", typed, first[2] and f"{first[2]}, at first and in hindsight")]
    versions = [first, revised] if history.has_hindsight else [first]
    for place, (label, text, result) in enumerate(versions):
        if text == typed:
            versions[place] = (f"{label}, as typed", text, result)
            return versions
    return [("Typed", typed, ""), *versions]


def _scores(history: SessionHistory) -> dict[str, Any]:
    if not (rows := history.rows):
        return {}
    correct, scored, seconds = (history.summary[key] for key in ("correct", "scored", "active_seconds"))
    symbols, accuracy = mean(len(row.symbols) for row in rows), correct / max(scored, 1)
    return {
        "symbols": symbols,
        "flashes": mean(row.flashes for row in rows),
        "selected": sum(row.symbol is not None and not row.is_step for row in rows),
        "steps": sum(row.is_step for row in rows),
        "right_keys": correct - sum(row.is_step and row.symbol == row.target for row in rows),
        "accuracy": accuracy,
        "interval": metrics.accuracy_interval(correct, scored),
        "bits": metrics.bits_per_selection(symbols, accuracy),
        "bit_rate": metrics.bits_per_minute(symbols, accuracy, len(rows), seconds),
    }


def _channel(name: str, channel: signals.Channel) -> dict[str, Any]:
    trials = len(channel.amplitudes)
    remarks = ", ".join(f"{remark} ({count / trials:.0%})" for remark, count in channel.remarks.most_common(3))
    numbers = {"microvolts": median(channel.amplitudes), "used": channel.used / trials}
    return {"name": name, "grade": channel.grade, "remarks": remarks, **numbers}


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.1f} ms"


def timing_problems(history: SessionHistory) -> Iterator[str]:
    """A sentence on each fault of timing that may have blurred the responses, by a live session's limits."""
    timing = history.summary["timing"]
    screen, sound, diode = timing["screen"] or {}, timing.get("sound") or {}, timing["photodiode"] or {}
    late, frames, spread = timing["late_frames"], timing["frames"], timing["soa"]["sd"] or 0.0
    if late >= LATE_COUNT and late > LATE_SHARE * frames:
        yield f"{late} of {frames} frames ({100 * late / frames:.0f} %) came late. Close other programs."
    if screen.get("vsync") is False:
        yield "The screen had no vsync, so any flash may have been a frame late. Turn it on, and use full screen."
    if history.protocol.shows_stimuli and spread > JITTER:  # another program may vary its SOA on purpose
        yield f"The time from one stimulus to the next varied, with a standard deviation of {_ms(spread)}."
    if (diode.get("jitter") or 0.0) > JITTER:
        yield f"The photodiode measured {_ms(diode['jitter'])} of jitter between the markers and the light."
    if sound.get("underruns", 0) >= UNDERRUNS:
        yield f"The sound had {sound['underruns']} gaps within trials. Close other programs."


def _timing(history: SessionHistory) -> Iterator[tuple[str, str]]:
    timing, protocol = history.summary["timing"], history.protocol
    soa, screen, design = timing["soa"], timing["screen"], protocol.design
    if protocol.shows_stimuli:
        yield "Planned", (f"flash {_ms(design.flash)}, " if protocol.is_seen else "") + f"SOA {_ms(design.soa)}"
    if screen and screen["rate"] and screen["flash"] and screen["soa"]:
        yield "In whole frames", f"flash {_ms(screen['flash'])}, SOA {_ms(screen['soa'])}"
    if soa["count"]:
        yield "Measured SOA", f"{_ms(soa['mean'])}, SD {_ms(soa['sd'])}"
        yield "Range", f"{_ms(soa['min'])} to {_ms(soa['max'])}"
    if pauses := history.pauses:
        yield "Pause before the flashes", f"{min(pauses):.1f} to {max(pauses):.1f} s, and {pauses[-1]:.1f} s at the end"
    if protocol.is_seen or not protocol.is_heard:
        yield from _screen_timing(timing)
    if protocol.is_heard:
        yield from _sound_timing(timing.get("sound"))
    yield "Lag applied", _ms(timing["lag"])
    if timing["latency_estimate"] is not None:
        yield "Response", f"roughly {round(1000 * timing['latency_estimate']):+} ms from the usual time"


def _screen_timing(timing: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    screen, diode = timing["screen"], timing["photodiode"]
    if screen:
        rate = f"{screen['rate']:.1f} Hz" if screen["rate"] else "rate unknown"
        yield "Screen", rate + {True: ", vsync", False: ", no vsync", None: ""}[screen["vsync"]]
    yield "Late frames", f"{timing['late_frames']} of {timing['frames']}" if timing["frames"] else "not measured"
    if diode and diode["flashes"]:
        yield "Photodiode", f"lag {_ms(diode['lag'])}, jitter {_ms(diode['jitter'])}, {diode['flashes']} flashes"
    else:
        yield "Photodiode", "saw no flashes" if diode else "none"


def _sound_timing(sound: Mapping[str, Any] | None) -> Iterator[tuple[str, str]]:
    if not sound:
        yield "Audio device", "none was opened"
        return
    yield "Audio device", (sound["device"] or "unnamed") + (f", {sound['rate']:g} Hz" if sound["rate"] else "")
    if sound["latency"] is not None:
        yield "Its latency", f"{_ms(sound['latency'])}, which the markers include"
    yield "Gaps in the sound", str(sound["underruns"])


def _settings(history: SessionHistory) -> dict[str, dict[str, str]]:
    """The protocol's tables, without those that had no part in this session."""
    protocol = history.protocol
    tables = protocol.model_dump() | {"decoder": protocol.decoding.model_dump()}
    tables["language"]["prior"] = protocol.uses_prior
    tables["layout"] = {"rows": "\n".join(" ".join(isolated(c) or "·" for c in row) for row in protocol.layout.rows)}
    own = decoder_named(protocol.decoder.name).options
    others = {key for decoder in DECODERS.values() for key in decoder.options if key not in own}
    tables["decoder"] = {key: value for key, value in tables["decoder"].items() if key not in others}
    tables["decoder"]["version"] = history.about.get("decoder", {}).get("version", 1)
    names = ["decoder", "channels", "timing"]
    if protocol.shows_stimuli:
        names += ["design", "layout", "pauses"]
        names += ["style", "screen"] if protocol.is_seen else []
        names += ["sound"] if protocol.is_heard else []
        names += [] if protocol.layout.answers else ["language"]
    if task_for(protocol).composes:
        names.append("output")
    shown = ("stage", "present") if protocol.one_at_a_time else ()
    general = {key: tables[key] for key in ("name", "mode", *shown, "seed", "format_version")}
    chosen = {"protocol": general} | {name: tables[name] for name in names}
    chosen["versions"] = history.about.get("versions", {})
    return {name: _worded(table) for name, table in chosen.items()}


def _worded(table: Mapping[str, Any]) -> dict[str, str]:
    def word(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list | tuple):
            value = ", ".join(map(str, value))
        return "–" if value in (None, "") else str(value)

    return {key: word(value) for key, value in table.items()}
