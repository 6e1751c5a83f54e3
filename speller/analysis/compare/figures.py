"""The paper's three kinds of figure. Trials without a target are left out."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from speller.analysis.compare.results import Comparison, Row, accuracy, grouped
from speller.analysis.compare.study import DECODERS, PAPER
from speller.analysis.report.drawing import printable, style
from speller.recording.datasets import PUBLISHED

_COLOURS = {"joint": "#009e73", "em": "#d55e00", "llp": "#e69f00", "mix": "#cc79a7", "lda": "#666666"}
_MEANS = {"instant": "#a5d3f0", "optimistic": "#56a9dd", "confidence": "#0065a3"}
_RIGHT, _WRONG, _NOTHING = "#d3e6f3", "#c8402b", "#999999"
_DOT: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3, "mfc": "white", "mec": "#111111", "mew": 0.6}
_MOST_PIXELS = 16_000  # along one side
_MOST_LETTERS = 4000  # that are written into the map


def write(draw: Callable[[Comparison], Figure], comparison: Comparison, path: Path) -> None:
    """Draw one of the figures into a new PNG file."""
    with style():
        figure = draw(replace(comparison, rows=[row for row in comparison.rows if row.target is not None]))
        with path.open("xb") as file:
            figure.savefig(file, format="png", dpi=min(130, _MOST_PIXELS / max(figure.get_size_inches())))


def variants(comparison: Comparison) -> Figure:
    """A panel for each data set: a bar for each decoder, a dot for each recording."""
    rows, panels = comparison.rows, _panels(comparison)
    names = _decoders(rows)
    figure, axes = _grid(len(panels), 2.6, 0.9 + 0.21 * len(names), margin=2.0)
    for ax, (dataset, title, chosen) in zip(axes, panels, strict=True):
        for name, own in grouped(chosen, "decoder").items():
            y, each = names.index(name), [accuracy(r) for r in _recordings(own).values()]
            ax.barh(y, accuracy(own), 0.78, color=_colour(name))
            if len(each) > 1:
                ax.plot(each, y + np.linspace(-0.22, 0.22, len(each)), **_DOT)
            ax.text(104, y, f"{accuracy(own):.1f}", ha="left", va="center", fontsize=8)
        if dataset in PUBLISHED and PAPER in names:
            ax.plot(100 * PUBLISHED[dataset], names.index(PAPER), "D", ms=6, color="#f0e442", mec="black")
        ax.set(title=title, xlim=(-2, 128), ylim=(len(names) - 0.4, -0.6), xticks=range(0, 101, 25))
        ax.set_yticks(range(len(names)), [_label(name) for name in names])
        ax.spines["bottom"].set_bounds(0, 100)
        ax.spines["left"].set_visible(False)
        ax.tick_params(axis="y", length=0)
        ax.grid(axis="x")
        ax.set_xlabel("Selections right (%)")
    handles = [Line2D([], [], **_DOT, label="one recording")]
    if PAPER in names and any(dataset in PUBLISHED for dataset, _, _ in panels):
        handles.append(Line2D([], [], ls="", marker="D", color="#f0e442", mec="black", label="published"))
    figure.legend(handles=handles, loc="outside lower right", ncols=2)
    return figure


def learning(comparison: Comparison) -> Figure:
    """A panel for each data set: the share of selections right up to each trial."""
    panels, names = _panels(comparison), _headline(comparison.rows, ("umm-instant-toeplitz-all", PAPER))
    figure, axes = _grid(len(panels), 3.0, 2.4, margin=2.4)
    handles = {}
    for ax, (_, title, chosen) in zip(axes, panels, strict=True):
        by_decoder = grouped(chosen, "decoder")
        for name in (name for name in names if name in by_decoder):
            trials = np.array([row.trial for row in by_decoder[name]])
            right = np.array([bool(row.correct) for row in by_decoder[name]])
            x = np.unique(trials)
            y = [100 * right[trials <= trial].mean() for trial in x]
            dashes = "--" if name == "lda" else ":" if "shrinkage" in name else "-." if "trial" in name else "-"
            width = 3.4 if name.startswith("umm-") else 2.1 if name == "joint" else 1.2  # so that equal curves show
            marker = "o" if len(x) == 1 else ""
            handles[name] = ax.plot(x, y, ls=dashes, lw=width, marker=marker, color=_colour(name))[0]
        ax.set(title=title, ylim=(-4, 104), xlabel="Trial")
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        ax.grid(axis="y")
    figure.supylabel("Selections right so far (%)", fontsize=9)
    figure.legend([handles[name] for name in names], [_label(name) for name in names], loc="outside right upper")
    return figure


def letters(comparison: Comparison) -> Figure:
    """A panel for each decoder: a line for each recording, a cell for each trial, with its target written in."""
    rows = comparison.rows
    names, lines = _headline(rows, (PAPER,)), {key: y for y, key in enumerate(_recordings(rows))}
    length, by_decoder = max(row.trial for row in rows), grouped(rows, "decoder")
    width, height = max(1.9, 0.135 * length + 0.2), 0.8 + 0.155 * len(lines)
    figure, axes = _grid(len(names), width, height, margin=3.0, most=max(1, min(3, int(10 / width))))
    several = len({dataset for dataset, _ in lines}) > 1
    labels = [f"{_short(comparison.title(d))}: {_short(name)}" if several else _short(name) for d, name in lines]
    for ax, name in zip(axes, names, strict=True):
        cells = np.full((len(lines), length), np.nan)
        for row in by_decoder[name]:
            y = lines[row.dataset, row.recording]
            cells[y, row.trial - 1] = 0 if row.correct else 2 if row.symbol is None else 1
            if len(lines) * length <= _MOST_LETTERS:
                ink, letter = "#27465c" if row.correct else "white", _short(row.target or "")[:2]
                ax.text(row.trial, y, letter, ha="center", va="center", fontsize=6, color=ink, in_layout=False)
        x, y_edges = np.arange(length + 1) + 0.5, np.arange(len(lines) + 1) - 0.5
        colours = ListedColormap([_RIGHT, _WRONG, _NOTHING])
        ax.pcolormesh(x, y_edges, cells, cmap=colours, vmin=0, vmax=2, edgecolors="white", linewidth=0.4)
        ax.set(title=f"{_label(name)}: {accuracy(by_decoder[name]):.1f} %", xlabel="Trial")
        ax.set_ylim(len(lines) - 0.5, -0.5)
        ax.set_yticks(range(len(lines)), labels, fontsize=7.5)
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    kinds = {"right": _RIGHT, "wrong": _WRONG} | ({"none": _NOTHING} if any(r.symbol is None for r in rows) else {})
    handles = [Patch(color=colour, label=label) for label, colour in kinds.items()]
    figure.legend(handles=handles, loc="outside lower right", ncols=3)
    if not several:
        figure.suptitle(_short(comparison.title(rows[0].dataset), 60), fontsize=10)
    return figure


def _recordings(rows: list[Row]) -> dict[tuple[str, str], list[Row]]:
    return {
        (dataset, name): own
        for dataset, inside in grouped(rows, "dataset").items()
        for name, own in grouped(inside, "recording").items()
    }


def _panels(comparison: Comparison) -> list[tuple[str | None, str, list[Row]]]:
    """Data set, title and rows; first all together, if there are several."""
    rows = comparison.rows
    parts: list[tuple[str | None, str, list[Row]]] = [
        (dataset, _short(comparison.title(dataset)), own) for dataset, own in grouped(rows, "dataset").items()
    ]
    if len(parts) > 1:
        parts.insert(0, (None, "All (with simulated)" if comparison.simulated else "All", rows))
    return [(dataset, f"{title}, n = {len(_recordings(own))}", own) for dataset, title, own in parts]


def _decoders(rows: list[Row]) -> list[str]:
    present = {row.decoder for row in rows}
    return [name for name in DECODERS if name in present]


def _headline(rows: list[Row], preferred: tuple[str, ...]) -> list[str]:
    """The decoders to draw: of more than four UMM variants, only the ``preferred`` ones or else the last."""
    names = _decoders(rows)
    umm = [name for name in names if name not in _COLOURS]
    kept = umm if len(umm) <= 4 else [name for name in umm if name in preferred] or umm[-1:]
    return [name for name in names if name in kept or name in _COLOURS]


def _grid(count: int, width: float, height: float, *, margin: float, most: int = 4) -> tuple[Figure, list[Axes]]:
    """``count`` panels of about that many inches, with one y axis."""
    lines = -(-count // most)
    columns = -(-count // lines)
    figure = Figure(figsize=(margin + max(columns * width, 4.5), 0.5 + lines * height), layout="constrained")
    axes = list(figure.subplots(lines, columns, sharey=True, squeeze=False).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _colour(name: str) -> str:
    return _COLOURS.get(name) or _MEANS[name.split("-")[1]]


def _label(name: str) -> str:
    if name.startswith("umm-"):
        return "UMM " + ", ".join(name.split("-")[1:]).replace("toeplitz", "Toeplitz")
    return {"joint": "Joint", "lda": "LDA (supervised)"}.get(name, name.upper())


def _short(text: str, most: int = 28) -> str:
    text = printable(text.replace("\n", " "))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"
