"""One recording through every decoder: the unit of work that joblib hands out."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from speller.analysis.compare.decoders import ENGINE
from speller.analysis.compare.results import Comparison, Row
from speller.analysis.epochs import selections_with_epochs
from speller.analysis.replay import Replay, protocol_for, replay, replay_recording
from speller.decoding.baselines.em import ExpectationMaximisation
from speller.decoding.baselines.lda import leave_one_trial_out
from speller.decoding.baselines.proportions import LabelProportions, Mix, has_hubner_design
from speller.errors import SpellerError
from speller.events import Selection, TrialEpochs
from speller.paradigm.loading import override
from speller.recording.joining import join
from speller.recording.readers import read
from speller.recording.recording import Recording
from speller.storage.folder import SessionFolder

NO_DESIGN = "llp and mix are skipped where the flashes do not have Hübner's design"
NO_TRAINING = "lda is skipped where fewer than two trials have a target"
NO_TARGETS = "Selections are listed but not scored where there are no targets"

_UNSUPERVISED: dict[str, Callable[[], ExpectationMaximisation | LabelProportions]] = {
    "em": ExpectationMaximisation,
    "llp": LabelProportions,
    "mix": Mix,
}


@dataclass(frozen=True)
class Task:
    """Plain data, so that it can travel to another machine."""

    paths: tuple[Path, ...]  # absolute; several are the runs of one session
    dataset: str
    name: str
    decoders: tuple[str, ...]
    flashes: int | None


def run(task: Task) -> tuple[Task, Comparison]:
    """The task's results. A recording that cannot be decoded gives an error in them, and no rows."""
    try:
        with threadpool_limits(1):
            return task, _decode(task)
    except SpellerError as error:
        return task, Comparison(errors=[str(error)])
    except OSError as error:
        return task, Comparison(errors=[f"Cannot read {task.paths[0]}: {error.strerror or error}."])


def _decode(task: Task) -> Comparison:
    result, source = Comparison(), _open(task.paths)
    common = {} if task.flashes is None else {"flashes": task.flashes}
    if isinstance(source, Recording):
        result.remarks |= {warning.rstrip("."): [task.name] for warning in source.warnings}
    for name in task.decoders:
        if name in ENGINE:
            done = _replay(source, ENGINE[name] | common)
            result.remarks |= {warning.rstrip("."): [task.name] for warning in done.warnings}
            result.rows += [
                _row(task, name, selection)(selection.symbol, revised, selection.confidence, selection.probability)
                for selection, revised in zip(done.selections, done.revised, strict=True)
            ]
    baselines = [name for name in task.decoders if name not in ENGINE]
    trials = _features(source, common) if baselines else []
    if not trials and not result.rows:
        raise SpellerError(f"{task.paths[0]} holds no finished trial. Leave it out.")
    decoded = [(selection, epochs) for selection, epochs in trials if epochs]
    for name in baselines:
        if name in ("llp", "mix") and not has_hubner_design([epochs.flashed for _, epochs in decoded]):
            result.remarks[NO_DESIGN] = [task.name]
        elif name == "lda" and sum(selection.target in selection.symbols for selection, _ in decoded) < 2:
            result.remarks[NO_TRAINING] = [task.name]
        else:
            symbols = dict(_baseline(name, decoded))
            result.rows += [_row(task, name, selection)(symbols.get(selection.trial)) for selection, _ in trials]
    if result.rows and all(row.target is None for row in result.rows):
        result.remarks[NO_TARGETS] = [task.name]
    if isinstance(source, Path) and SessionFolder(source).about().get("simulated"):
        result.simulated.add(task.dataset)
    return result


def _row(task: Task, decoder: str, selection: Selection) -> Callable[..., Row]:
    return partial(Row, task.dataset, task.name, decoder, selection.trial, selection.flashes, selection.target)


def _open(paths: tuple[Path, ...]) -> Recording | Path:
    """Files are read once. A session folder stays a path: its log holds actions that a Recording lacks."""
    if len(paths) > 1:
        return join([read(path) for path in paths])
    return paths[0] if paths[0].is_dir() else read(paths[0])


def _replay(source: Recording | Path, decoder: Mapping[str, Any]) -> Replay:
    return replay(source, decoder) if isinstance(source, Path) else replay_recording(source, decoder)


def _features(source: Recording | Path, decoder: Mapping[str, Any]) -> list[tuple[Selection, TrialEpochs | None]]:
    if isinstance(source, Path):
        folder = SessionFolder(source)
        protocol = override(folder.protocol(), {"decoder": dict(decoder)})
        return list(selections_with_epochs(protocol, folder.inputs(), lenient=False))
    return list(selections_with_epochs(protocol_for(source, decoder), source.inputs(), lenient=True))


def _baseline(name: str, trials: list[tuple[Selection, TrialEpochs]]) -> Iterator[tuple[int, str]]:
    """Trial numbers and symbols. Like the engine, it starts afresh where the number of channels changes."""
    for _, group in groupby(trials, key=lambda trial: trial[1].data.shape[1]):
        selections, epochs = zip(*group, strict=True)
        if name == "lda":
            targets = [s.symbols.index(s.target) if s.target in s.symbols else None for s in selections]
            choices = leave_one_trial_out([e.data for e in epochs], [e.flashed for e in epochs], targets)
        else:
            decoder = _UNSUPERVISED[name]()
            choices = [decoder.decode(e.data, e.flashed) for e in epochs]
        for selection, choice in zip(selections, choices, strict=True):
            if choice is not None:
                yield selection.trial, selection.symbols[choice]
