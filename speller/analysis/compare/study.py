"""The decoders that can be compared, and running them over many recordings in parallel."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from itertools import groupby, product
from os import PathLike
from os.path import abspath
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from speller.analysis.compare.results import Comparison, Row
from speller.analysis.replay import protocol_for, replay, replay_recording, selections_with_epochs
from speller.decoding import baselines
from speller.engine import decoders as engine
from speller.errors import SpellerError
from speller.events import Selection, TrialEpochs
from speller.files import reading
from speller.limits import MAX_FLASHES
from speller.paradigm.loading import override
from speller.recording.datasets import dataset_of, sessions
from speller.recording.readers import read, search
from speller.recording.recording import Recording, join
from speller.storage.folder import SessionFolder

# Name: keys of [decoder]. These run in the engine.
ENGINE = {
    f"umm-{mean}-{covariance}-{pool}": {"name": "umm", "mean": mean, "covariance": covariance, "pool": pool}
    for covariance, pool, mean in product(
        ("shrinkage", "toeplitz"), ("trial", "all"), ("instant", "optimistic", "confidence")
    )
} | {name: {"name": name} for name in engine.DECODERS if name != "umm"}
PAPER = "umm-confidence-toeplitz-all"  # the paper's default variant
DECODERS = (*ENGINE, "em", "llp", "mix", "lda")
NO_DESIGN = "llp and mix are skipped where the flashes do not have Hübner's design"
NO_TRAINING = "lda is skipped where fewer than two trials have a target"
NO_TARGETS = "Selections are listed but not scored where there are no targets"

_UNSUPERVISED: dict[str, Callable[[], baselines.ExpectationMaximisation | baselines.LabelProportions]] = {
    "em": baselines.ExpectationMaximisation,
    "llp": baselines.LabelProportions,
    "mix": baselines.Mix,
}


@dataclass(frozen=True)
class _Job:
    """One recording through every decoder. It is plain data, so that joblib can send it to another machine."""

    paths: tuple[Path, ...]  # absolute; several are the runs of one session
    dataset: str
    name: str
    decoders: tuple[str, ...]
    flashes: int | None


def choose(names: Iterable[str] | str | None) -> tuple[str, ...]:
    """The decoders that ``names`` match, in the order of DECODERS. ``umm`` is all 12, ``paper`` the default variant."""
    names = [names] if isinstance(names, str) else names or []
    chosen: set[str] = set()
    for name in re.findall(r"[^,\s]+", ",".join(names).lower()) or ["*"]:
        pattern = {"umm": "umm-*", "paper": PAPER, "all": "*"}.get(name, name)
        if not (matches := [decoder for decoder in DECODERS if fnmatchcase(decoder, pattern)]):
            raise SpellerError(
                f'There is no decoder "{name}". Choose from umm, paper, joint, em, llp, mix, lda, '
                f"or one variant, such as {PAPER}."
            )
        chosen.update(matches)
    return tuple(decoder for decoder in DECODERS if decoder in chosen)


def compare(
    recordings: Iterable[str | PathLike[str]] | str | PathLike[str],
    *,
    decoders: Iterable[str] | str | None = None,
    flashes: int | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int, Comparison], None] | None = None,
) -> Comparison:
    """Run ``decoders`` (by default all) on files, session folders and the folders that hold them.

    Each recording is one joblib task, so ``joblib.parallel_config`` chooses the backend and, unless ``jobs`` is given,
    the number of workers. A recording that cannot be read is listed in ``errors``, and the others still run.
    ``progress`` gets the numbers done and in all, and the newest results: once at the start, then for each recording.
    """
    chosen, result = choose(decoders), Comparison()
    if flashes is not None and not 1 <= flashes <= MAX_FLASHES:
        raise SpellerError(f"The number of flashes must be from 1 to {MAX_FLASHES}.")
    paths: dict[Path, Path] = {}  # a recording that is named twice counts once
    found, result.errors = search(map(Path, [recordings] if isinstance(recordings, str | PathLike) else recordings))
    for path in found:
        paths.setdefault(path.resolve(), Path(abspath(path)))
    all_jobs = _jobs(sessions(paths.values()), chosen, flashes)
    if progress:
        progress(0, len(all_jobs), result)
    done: dict[_Job, Comparison] = {}
    parallel = Parallel(1 if len(all_jobs) == 1 and jobs else jobs, return_as="generator_unordered", batch_size=1)
    for job, part in parallel(delayed(_run)(job) for job in all_jobs):
        done[job] = part
        if progress:
            progress(len(done), len(all_jobs), part)
    for job in all_jobs:
        result.add(done[job])
    return result


def _jobs(groups: list[list[Path]], decoders: tuple[str, ...], flashes: int | None) -> list[_Job]:
    """Recordings of one name in one data set are told apart by as many of their folders as it takes."""
    keys = [(dataset_of(paths[0]) or _folder(paths[0]), paths[0].parts) for paths in groups]
    all_jobs = []
    for paths, (dataset, parts) in zip(groups, keys, strict=True):
        rivals, depth = [other for key, other in keys if key == dataset and other != parts], 1
        while any(other[-depth:] == parts[-depth:] for other in rivals):
            depth += 1
        all_jobs.append(_Job(tuple(paths), dataset, "/".join(parts[-depth:]), decoders, flashes))
    return all_jobs


def _folder(path: Path) -> str:
    """The name of the folder that holds a recording; in BIDS, that of the data set's root."""
    folder = path.parent
    if folder.name == "eeg" and folder.parent.name.startswith(("sub-", "ses-")):
        folder = folder.parent
        while folder.name.startswith(("sub-", "ses-")):
            folder = folder.parent
    return folder.name or str(folder)


def _run(job: _Job) -> tuple[_Job, Comparison]:
    """The job's results. A recording that cannot be decoded gives an error in them, and no rows."""
    try:
        with threadpool_limits(1), reading(job.paths[0]):
            return job, _decode(job)
    except SpellerError as error:
        return job, Comparison(errors=[str(error)])


def _decode(job: _Job) -> Comparison:
    result, source = Comparison(), _open(job.paths)
    common = {} if job.flashes is None else {"flashes": job.flashes}
    if isinstance(source, Recording):
        result.remarks |= {warning.rstrip("."): [job.name] for warning in source.warnings}
    for name in job.decoders:
        if name in ENGINE:
            settings = ENGINE[name] | common
            done = replay(source, settings) if isinstance(source, Path) else replay_recording(source, settings)
            result.remarks |= {warning.rstrip("."): [job.name] for warning in done.warnings}
            result.rows += [
                _row(job, name, selection)(selection.symbol, revised, selection.confidence, selection.probability)
                for selection, revised in zip(done.selections, done.revised, strict=True)
            ]
    others = [name for name in job.decoders if name not in ENGINE]
    trials = _features(source, common) if others else []
    if not trials and not result.rows:
        raise SpellerError(f"{job.paths[0]} holds no finished trial. Leave it out.")
    decoded = [(selection, epochs) for selection, epochs in trials if epochs]
    for name in others:
        if name in ("llp", "mix") and not baselines.has_hubner_design([epochs.flashed for _, epochs in decoded]):
            result.remarks[NO_DESIGN] = [job.name]
        elif name == "lda" and sum(selection.target in selection.symbols for selection, _ in decoded) < 2:
            result.remarks[NO_TRAINING] = [job.name]
        else:
            symbols = dict(_baseline(name, decoded))
            result.rows += [_row(job, name, selection)(symbols.get(selection.trial)) for selection, _ in trials]
    if result.rows and all(row.target is None for row in result.rows):
        result.remarks[NO_TARGETS] = [job.name]
    if isinstance(source, Path) and SessionFolder(source).about().get("simulated"):
        result.simulated.add(job.dataset)
    return result


def _row(job: _Job, decoder: str, selection: Selection) -> Callable[..., Row]:
    return partial(Row, job.dataset, job.name, decoder, selection.trial, selection.flashes, selection.target)


def _open(paths: tuple[Path, ...]) -> Recording | Path:
    """Files are read once. A session folder stays a path: its log holds actions that a Recording lacks."""
    return paths[0] if len(paths) == 1 and paths[0].is_dir() else join([read(path) for path in paths])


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
            choices = baselines.leave_one_trial_out([e.data for e in epochs], [e.flashed for e in epochs], targets)
        else:
            decoder = _UNSUPERVISED[name]()
            choices = [decoder.decode(e.data, e.flashed) for e in epochs]
        for selection, choice in zip(selections, choices, strict=True):
            if choice is not None:
                yield selection.trial, selection.symbols[choice]
