"""Carrying out an experiment: run what is missing, and store each run as it ends."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mscbench.algorithms.warm_up import NOTICE, needs_compiling
from mscbench.errors import caution, require, whole_number
from mscbench.experiments.cluster import connect, run_on_cluster
from mscbench.experiments.files import read_experiment_file, read_preset
from mscbench.experiments.local import available_cores, run_locally
from mscbench.experiments.plan import Batch, Experiment, missing_batches
from mscbench.experiments.process import parcels
from mscbench.experiments.progress import show_progress
from mscbench.experiments.settings import build_experiment, overridden
from mscbench.logs.store.folder import ResultsFolder, is_results_folder
from mscbench.logs.store.record import Failure, Run, canonical_json
from mscbench.logs.store.writer import check_destination, open_writer


@dataclass
class Campaign:
    """What one call of `run` did."""

    out: Path | None
    planned: int  # runs that were still to do
    skipped: int  # runs that the folder held already
    evaluations: int  # at most, for the planned runs
    cpu_seconds: float  # a rough estimate for them
    jobs: int
    done: int = 0
    failures: list[Failure] = field(default_factory=list)


class Interrupted(KeyboardInterrupt):
    """A signal ended the campaign. All finished runs are stored."""

    def __init__(self, signal_number: int, campaign: Campaign) -> None:
        super().__init__(f"interrupted after {campaign.done} of {campaign.planned} runs")
        self.signal_number = signal_number


def run(
    experiment: str | os.PathLike[str] | None = None,
    *,
    preset: str | None = None,
    out: str | os.PathLike[str] | None = None,
    suite: Any = None,
    dim: Any = None,
    functions: Any = None,
    algorithms: Any = None,
    runs: int | None = None,
    budget: Any = None,
    instances: Any = None,
    options: Any = None,
    engine: str | None = None,
    full_budget: bool | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    shard: str | None = None,
    dry_run: bool = False,
    progress: bool = True,
) -> Campaign:
    """What `mscbench run` does, with its flags as arguments. They override the file or preset.

    Lists may be Python lists or comma-separated text. An algorithm may also be a callable, or a dict with
    `solver`, `label` and `options`. `scheduler` is an address or a Dask `Client`. Runs that fail do not
    raise: they are warned of and listed in the result.
    """
    overrides = dict(locals())
    for name in ("experiment", "preset", "dry_run", "progress"):
        del overrides[name]
    require(experiment is None or preset is None, "give an experiment file or a preset, not both")
    base = read_experiment_file(Path(experiment)) if experiment else read_preset(preset) if preset else {}
    settings = overridden(base, overrides)
    require(dry_run or "out" in settings, "name a folder for the results with --out")
    require(isinstance(settings.get("out", ""), str | os.PathLike), "out must be the name of a folder")
    folder = Path(settings["out"]) if "out" in settings else None
    workers = whole_number("jobs", settings.get("jobs", available_cores()), 1, 4096)
    plan = build_experiment(settings)
    if folder:
        check_destination(folder)
    if dry_run or folder is None:
        done = ResultsFolder(folder).done() if folder and is_results_folder(folder) else {}
        return _summary(folder, *missing_batches(plan, done), workers)
    return _carry_out(plan, folder, workers, settings, progress)


def _summary(folder: Path | None, batches: list[Batch], skipped: int, jobs: int) -> Campaign:
    return Campaign(
        out=folder,
        planned=sum(len(batch.trials) for batch in batches),
        skipped=skipped,
        evaluations=sum(len(batch.trials) * batch.series.budget for batch in batches),
        cpu_seconds=sum(len(batch.trials) * batch.seconds_per_run for batch in batches),
        jobs=jobs,
    )


def _carry_out(
    plan: Experiment, folder: Path, jobs: int, settings: Mapping[str, Any], progress: bool
) -> Campaign:
    say: Callable[[str], None] = (lambda text: print(text, file=sys.stderr)) if progress else lambda _: None
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(connect(settings["scheduler"])) if "scheduler" in settings else None
        writer = stack.enter_context(open_writer(folder))
        for name in plan.solvers:
            writer.check_parameters(name, canonical_json(plan.parameters(name)))
        batches, skipped = missing_batches(plan, writer.done)
        campaign, to_send = _summary(folder, batches, skipped, jobs), parcels(batches)
        writer.record_plans(block._asdict() for block in plan.blocks)
        say(f"{campaign.planned} runs to do" + (f", {skipped} done already" if skipped else ""))
        if not batches:
            return campaign
        for note in {plan.suites[batch.series.suite].note for batch in batches} - {""}:
            say(f"note: {note}")
        if client is None and any(map(needs_compiling, plan.solvers.values())):
            say(NOTICE)

        stop = threading.Event()
        said: set[str] = set()
        signals = stack.enter_context(_stopping_on_signals(stop))
        seconds = {batch.series: batch.seconds_per_run for batch in batches}
        advance = stack.enter_context(show_progress(campaign.planned, campaign.cpu_seconds, progress))
        if client is None:
            source = run_locally(to_send, min(jobs, len(batches)), stop)
        else:
            source = run_on_cluster(to_send, client, stop)
        for outcomes in stack.enter_context(contextlib.closing(source)):
            failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
            finished = [outcome for outcome in outcomes if isinstance(outcome, Run)]
            writer.add(finished)
            for note in {note for run in finished for note in run.notes} - said:
                caution(note)
                said.add(note)
            writer.record_failures(failures)
            if failures and not campaign.failures:
                caution(f"a run failed, and the others go on: {failures[0]}")
            campaign.done += len(finished)
            campaign.failures += failures
            advance(len(outcomes), sum(seconds[outcome.series] for outcome in outcomes))
    if signals:
        raise Interrupted(signals[0], campaign)
    return campaign


@contextlib.contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[list[int]]:
    """Turn Ctrl-C and SIGTERM into a request, so that they never land within a write."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        # Not `stop.set()` itself: a handler may run while this thread holds the event's lock.
        threading.Thread(target=stop.set).start()

    is_main = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, handle) for n in ((signal.SIGINT, signal.SIGTERM) if is_main else ())}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
