"""Carrying out an experiment: run what is missing, and store each run as it ends."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mscbench.algorithms.warm_up import compiling_ahead, needs_compiling
from mscbench.arguments.types import Algorithms, Budgets, LabelledOptions, Numbers, PathLike, Scheduler
from mscbench.compiling.cache import NOTICE
from mscbench.errors import as_ranges, require, warn_caveat
from mscbench.experiments.backends.local import chosen_cores
from mscbench.experiments.backends.workers import Workers, open_workers
from mscbench.experiments.campaign_record import command_text, making_of
from mscbench.experiments.executing.complexity import complexity
from mscbench.experiments.executing.cost import CostModel
from mscbench.experiments.executing.dispatch import Dispatcher
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import packer
from mscbench.experiments.planning.cells import flag
from mscbench.experiments.planning.plan import Batch, Experiment, apart_from_other_revisions, missing_batches
from mscbench.experiments.planning.settings import (
    build_experiment,
    overridden,
    read_experiment_file,
    read_preset,
)
from mscbench.experiments.progress import duration_text, show_progress
from mscbench.experiments.repeating.isolating import subjects_with_lasting_state
from mscbench.experiments.repeating.resuming import Changes, changes_in_code
from mscbench.experiments.repeating.seeding import SeedCheck
from mscbench.logs.store.contents import Contents, contents_of
from mscbench.logs.store.duplicates import warn_of_identical_runs
from mscbench.logs.store.record import Failure, Run, TimedCell
from mscbench.logs.store.writer import Writer, check_destination, open_writer
from mscbench.suites.classic.suites import CLASSIC, SHIFTED
from mscbench.system.notebook import Summarised

if TYPE_CHECKING:
    from mscbench.adapters.problems.problem import Suites


@dataclass
class Campaign(Summarised):
    """What one call of `run` did. It can be given wherever its folder can, as in `analysis.load(campaign)`.

    Attributes:
        out: The results folder. It is None for a dry run without one.
        planned: The number of runs that were still to do.
        skipped: The number of runs that the folder held already.
        evaluations: The most evaluations that the planned runs can take.
        cpu_seconds: A rough estimate of the CPU time of the planned runs.
        jobs: The number of worker processes on this machine.
        done: The number of runs that were made and stored.
        failures: The runs that failed. The same call again retries them.
    """

    out: Path | Any  # not `| None`, or type checkers would demand a test for it after every real run
    planned: int
    skipped: int
    evaluations: int
    cpu_seconds: float
    jobs: int
    done: int = 0
    failures: list[Failure] = field(default_factory=list)

    def __fspath__(self) -> str:
        require(self.out is not None, "this dry run has no results folder")
        return str(self.out)

    def __str__(self) -> str:
        counts = f"{self.done} of {self.planned} runs made, {len(self.failures)} failed"
        lines = [
            (f"{self.out}: " if self.out else "")
            + counts
            + (f"; {self.skipped} more were stored already" if self.skipped else "")
        ]
        if self.planned and not (self.done or self.failures):
            lines.append(
                f"estimated time: {duration_text(self.cpu_seconds / self.jobs)} on {self.jobs} cores"
            )
        if self.failures:
            lines.append(f"the first failure: {self.failures[0]}")
        return "\n".join(lines)


class Interrupted(KeyboardInterrupt):
    """A signal ended the campaign. All finished runs are stored."""

    def __init__(self, signal_number: int, campaign: Campaign) -> None:
        super().__init__(f"interrupted after {campaign.done} of {campaign.planned} runs")
        self.signal_number = signal_number


def run(
    experiment: PathLike | None = None,
    *,
    preset: str | None = None,
    out: PathLike | None = None,
    suite: "Suites | None" = None,
    dim: Numbers | None = None,
    functions: Numbers | None = None,
    algorithms: Algorithms | None = None,
    runs: int | None = None,
    budget: Budgets | None = None,
    instances: Numbers | None = None,
    options: LabelledOptions | None = None,
    grid: LabelledOptions | None = None,
    engine: str | None = None,
    full_budget: bool | None = None,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    shard: str | None = None,
    dry_run: bool = False,
    progress: bool = True,
    accept_edit: bool | None = None,
    run_timeout: float | None = None,
) -> Campaign:
    """Run an experiment, or what a folder still lacks of it, as `mscbench run` does.

    Each run is stored as it ends, so the same call resumes after an interruption. Arguments override the
    experiment file or the preset. A list may also be given as comma-separated text.

    Args:
        experiment: A TOML file whose keys are these arguments, except `preset`, `dry_run` and `progress`.
        preset: The name of a built-in experiment, such as "paper".
        out: The results folder, which may be new or hold earlier runs.
        algorithms: The solvers. Each is a name as `--algorithms` takes it, a callable, or a dict with
            "solver" and perhaps "label" and "options". By default they are the paper's seven.
        options: The solvers' options by label, such as {"jso.population_size": 50}.
        grid: Several values for each of some options, such as {"jso.population_size": [20, 50]}. Every
            combination runs as an algorithm of its own.
        runs: The runs for each function and instance. The default is 51, but 1 on COCO's suites and on a
            problem of your own that is run on several instances.
        engine: The CMA-ES within our solvers: "compiled" or "pycma".
        full_budget: Whether a run goes on after it has reached the target.
        suite: A built-in suite such as "cec2017", your own `Suite` or its "FILE.py:NAME", or a list of these.
        dim: The dimensions, such as 10 or [10, 30]. COCO's suites and your own have defaults.
        functions: The functions, such as [1, 4], "1-4,8", or the name of a class or problem. By default all
            but a function that its suite has withdrawn.
        instances: The instances, where problems have them. On BBOB the default is "1-5,101-110".
        budget: The evaluations of a run, such as 5e4 or "1e3D", or a list. By default the official budget.
        jobs: The number of worker processes. By default there is one for each core.
        scheduler: A Dask `Client`, or its scheduler's address, to make the runs on a cluster.
        progress: Whether to show progress on standard error.
        accept_edit: Whether to go on although your code has changed. The logs record that.
        run_timeout: The seconds after which a run is ended and fails. By default there is no limit.
        shard: The part of the runs to make, such as "3/16" for the third of 16 parts.
        dry_run: Whether to only count the runs and estimate their time.

    Returns:
        The counts of runs. A run that fails raises nothing: it is warned of, and listed in `failures`.

    Raises:
        InputError: For bad input, before any run starts.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once all finished runs are stored.
    """
    overrides = {
        "suite": suite,
        "dim": dim,
        "functions": functions,
        "instances": instances,
        "runs": runs,
        "algorithms": algorithms,
        "options": options,
        "grid": grid,
        "engine": engine,
        "budget": budget,
        "full_budget": full_budget,
        "out": out,
        "jobs": jobs,
        "scheduler": scheduler,
        "shard": shard,
        "accept_edit": accept_edit,
        "run_timeout": run_timeout,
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
    """Measure and store the T1 and T2 that the folder lacks. Call this after the runs, on idle cores."""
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
    """Make the plan's missing runs, store each in the folder as it ends, and return the counts.

    A plan that `is_part` of a larger job shows progress only while it runs, and warns of no failure. The
    larger job must then check that the code still gives the stored runs, and that no state lasts from run to
    run.
    """
    say: Callable[[str], None] = (lambda text: print(text, file=sys.stderr)) if progress else lambda _: None
    with contextlib.ExitStack() as stack:
        writer = stack.enter_context(open_writer(folder))
        plan = apart_from_other_revisions(plan, writer.contents)
        batches, skipped = missing_batches(plan, writer.contents)
        for batch in batches:
            writer.check_path_length(batch.series, batch.description)
        changes = Changes()
        if not is_part:
            changes = changes_in_code(plan, batches, folder, writer.contents, workers, say)
            isolated = subjects_with_lasting_state(batches, workers)
            if changes.edited or isolated:
                batches, _ = missing_batches(
                    replace(plan, edited=changes.edited, isolated=isolated), writer.contents
                )
        campaign, pack = _summary(folder, batches, skipped, 1, CostModel()), packer(batches)
        is_cold = _needs_compiling(batches) and not workers.is_remote
        writer.record_plans(block.stored() for block in plan.blocks)
        if not is_part:
            say(f"{campaign.planned} runs to do" + (f", {skipped} done already" if skipped else ""))
            for note in _notes_on_suites(plan, batches, writer.contents):
                say(f"note: {note}")
            for warning in sorted({batch.problem.warning for batch in batches} - {""}):
                warn_caveat(warning)
        if not batches:
            return campaign
        if not (is_part and writer.done):
            making, texts = making_of(batches, command, workers.is_remote)
            writer.record_campaign(making, texts)
        if is_cold:
            say(NOTICE)
            stack.enter_context(compiling_ahead(batch.solver for batch in batches))

        stop, dispatcher = threading.Event(), Dispatcher(batches)
        said: set[str] = set()
        seeding = SeedCheck(batches, {series.algorithm for series in writer.done})
        signals = stack.enter_context(stopping_on_signals(stop))
        advance = stack.enter_context(show_progress(campaign.planned, progress, is_part))
        source = workers.run(map(pack, dispatcher), campaign.planned, stop)
        for outcomes in stack.enter_context(contextlib.closing(source)):
            dispatcher.record(outcomes)
            seeding.note(outcomes)
            had_failures = bool(campaign.failures)
            _store(outcomes, writer, campaign, said)
            if campaign.failures and not (had_failures or is_part):
                warn_caveat(f"a run failed, and the others go on: {campaign.failures[0]}")
            advance(len(outcomes), dispatcher.seconds_spent, dispatcher.seconds_left())
        if not is_part:
            warn_of_identical_runs(place for place in writer.identical.places if place[0] in plan.solvers)
    if signals:
        raise Interrupted(signals[0], campaign)
    if not is_part:
        seeding.warn(workers, say)
    return campaign


def _notes_on_suites(plan: Experiment, batches: list[Batch], stored: Contents) -> list[str]:
    """Return what users of these suites must know. `classic` points to its twin only where that is absent."""
    present = {*plan.suites, *(series.suite for series in stored.done)}
    names = {batch.series.suite for batch in batches} - ({CLASSIC} if SHIFTED in present else set())
    return sorted({plan.suites[name].note for name in names} - {""})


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
    """Make Ctrl-C and SIGTERM set `stop`, so that they never interrupt a write.

    The list that is yielded collects the numbers of the signals received.
    """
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
