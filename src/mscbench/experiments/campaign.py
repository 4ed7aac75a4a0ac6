"""Carrying out an experiment: run what is missing, and store each run as it ends."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mscbench.algorithms.warm_up import compiling_ahead, needs_compiling
from mscbench.compiling.cache import NOTICE
from mscbench.errors import as_ranges, require, warn_caveat
from mscbench.experiments.backends.local import chosen_cores
from mscbench.experiments.backends.workers import Workers, open_workers
from mscbench.experiments.executing.complexity import complexity
from mscbench.experiments.executing.cost import CostModel
from mscbench.experiments.executing.dispatch import Dispatcher
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import packer
from mscbench.experiments.making import command_text, making_of
from mscbench.experiments.planning.cells import flag
from mscbench.experiments.planning.files import read_experiment_file, read_preset
from mscbench.experiments.planning.plan import Batch, Experiment, apart_from_other_revisions, missing_batches
from mscbench.experiments.planning.settings import build_experiment, overridden
from mscbench.experiments.progress import show_progress
from mscbench.experiments.repeating.isolating import subjects_with_lasting_state
from mscbench.experiments.repeating.resuming import edited_subjects
from mscbench.logs.store.contents import contents_of
from mscbench.logs.store.identical import warn_of_identical_runs
from mscbench.logs.store.record import Failure, Run, TimedCell
from mscbench.logs.store.writer import Writer, check_destination, open_writer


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
    accept_edit: bool | None = None,
) -> Campaign:
    """What `mscbench run` does, with its flags as arguments. They override the file or preset.

    Lists may be Python lists or comma-separated text. A suite may also be a `Suite`, and an algorithm a
    callable or a dict with `solver`, `label` and `options`.
    `scheduler` is an address or a Dask `Client`. Runs that fail do not
    raise: they are warned of and listed in the result.
    """
    overrides = {
        "suite": suite,
        "dim": dim,
        "functions": functions,
        "instances": instances,
        "runs": runs,
        "algorithms": algorithms,
        "options": options,
        "engine": engine,
        "budget": budget,
        "full_budget": full_budget,
        "out": out,
        "jobs": jobs,
        "scheduler": scheduler,
        "shard": shard,
        "accept_edit": accept_edit,
    }
    require(experiment is None or preset is None, "give an experiment file or a preset, not both")
    base = read_experiment_file(Path(experiment)) if experiment else read_preset(preset) if preset else {}
    settings = overridden(base, overrides)
    require(dry_run or "out" in settings, "name a folder for the results with --out")
    require(isinstance(settings.get("out", ""), str | os.PathLike), "out must be the name of a folder")
    command = command_text("run", {"experiment": experiment, "preset": preset} | overrides)
    folder = Path(settings["out"]) if "out" in settings else None
    cores = chosen_cores(settings)
    plan, is_timed = build_experiment(settings), flag(settings, "complexity")
    if folder:
        check_destination(folder)
    if dry_run or folder is None:
        stored = contents_of(folder)
        batches, skipped = missing_batches(apart_from_other_revisions(plan, stored), stored)
        costs = CostModel()
        costs.probe(batches)
        return _summary(folder, batches, skipped, cores, costs)
    with open_workers(cores, settings.get("scheduler")) as workers:
        campaign = replace(carry_out(plan, folder, workers, progress, command), jobs=cores)
    if is_timed:
        _measure_complexity(plan, folder, progress)
    return campaign


def _measure_complexity(plan: Experiment, folder: Path, progress: bool) -> None:
    """After the runs, when the cores are idle."""
    with open_writer(folder) as writer:
        plan = apart_from_other_revisions(plan, writer.contents)
        for block in plan.blocks:
            cell = TimedCell(block.algorithm, block.suite, block.dimension, as_ranges(block.functions))
            if cell not in writer.folder.timings() and (times := complexity(plan, block)):
                writer.record_timings({cell: times})
                if progress:
                    where = f"{block.algorithm} on {block.suite} D={block.dimension}"
                    print(f"{where}: T1 = {times[0]:.3g} s, T2 = {times[1]:.3g} s", file=sys.stderr)


def _summary(
    folder: Path | None, batches: list[Batch], skipped: int, jobs: int, costs: CostModel
) -> Campaign:
    return Campaign(
        out=folder,
        planned=sum(len(batch.trials) for batch in batches),
        skipped=skipped,
        evaluations=sum(len(batch.trials) * batch.series.budget for batch in batches),
        cpu_seconds=sum(len(batch.trials) * costs.seconds(batch) for batch in batches),
        jobs=jobs,
    )


def carry_out(
    plan: Experiment, folder: Path, workers: Workers, progress: bool, command: str, is_part: bool = False
) -> Campaign:
    """A plan that `is_part` of a larger job shows progress only while it runs, and warns of no failure.

    That job also sees to it that the code still gives the stored runs, and that no state lasts.
    """
    say: Callable[[str], None] = (lambda text: print(text, file=sys.stderr)) if progress else lambda _: None
    with contextlib.ExitStack() as stack:
        writer = stack.enter_context(open_writer(folder))
        plan = apart_from_other_revisions(plan, writer.contents)
        batches, skipped = missing_batches(plan, writer.contents)
        if not is_part:
            edited = edited_subjects(plan, batches, folder, writer.contents, workers, say)
            isolated = subjects_with_lasting_state(batches, workers)
            if edited or isolated:
                batches, _ = missing_batches(replace(plan, edited=edited, isolated=isolated), writer.contents)
        campaign, pack = _summary(folder, batches, skipped, 1, CostModel()), packer(batches)
        is_cold = _needs_compiling(batches) and not workers.is_remote
        writer.record_plans(block.stored() for block in plan.blocks)
        if not is_part:
            say(f"{campaign.planned} runs to do" + (f", {skipped} done already" if skipped else ""))
            for note in {plan.suites[batch.series.suite].note for batch in batches} - {""}:
                say(f"note: {note}")
        if not batches:
            return campaign
        if not (is_part and writer.done):
            writer.record_making(*making_of(batches, command, workers.is_remote))
        if is_cold:
            say(NOTICE)
            stack.enter_context(compiling_ahead(batch.solver for batch in batches))

        stop, dispatcher = threading.Event(), Dispatcher(batches)
        said: set[str] = set()
        signals = stack.enter_context(stopping_on_signals(stop))
        advance = stack.enter_context(show_progress(campaign.planned, progress, is_part))
        source = workers.run(map(pack, dispatcher), campaign.planned, stop)
        for outcomes in stack.enter_context(contextlib.closing(source)):
            dispatcher.record(outcomes)
            had_failures = bool(campaign.failures)
            _store(outcomes, writer, campaign, said)
            if campaign.failures and not (had_failures or is_part):
                warn_caveat(f"a run failed, and the others go on: {campaign.failures[0]}")
            advance(len(outcomes), dispatcher.seconds_spent, dispatcher.seconds_left())
        if not is_part:
            warn_of_identical_runs(place for place in writer.identical.places if place[0] in plan.solvers)
    if signals:
        raise Interrupted(signals[0], campaign)
    return campaign


def _needs_compiling(batches: list[Batch]) -> bool:
    solvers = {batch.series.algorithm: batch.solver for batch in batches}.values()
    one_per_suite = {batch.series.suite: batch.problem for batch in batches}.values()
    return any(map(needs_compiling, solvers)) or any(problem.needs_compiling() for problem in one_per_suite)


def _store(outcomes: list[Outcome], writer: Writer, campaign: Campaign, said: set[str]) -> None:
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    finished = [outcome for outcome in outcomes if isinstance(outcome, Run)]
    writer.add(finished)
    writer.record_failures(failures)
    for note in sorted({note for each in finished for note in each.notes} - said):
        warn_caveat(note)
        said.add(note)
    campaign.done += len(finished)
    campaign.failures += failures


@contextlib.contextmanager
def stopping_on_signals(stop: threading.Event) -> Iterator[list[int]]:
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
