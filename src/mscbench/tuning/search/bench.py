"""Running several settings side by side, through the ordinary runner."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mscbench.errors import InputError, holding_caveats, warn_caveat
from mscbench.experiments.backends.workers import Workers
from mscbench.experiments.campaign import carry_out
from mscbench.experiments.campaign_record import command_text
from mscbench.experiments.planning.plan import Block, Experiment, missing_batches
from mscbench.experiments.repeating.isolating import subjects_with_lasting_state
from mscbench.experiments.repeating.resuming import changes_in_code
from mscbench.logs.store.contents import Contents, contents_of
from mscbench.logs.store.folder import ResultsFolder
from mscbench.tuning.search.journal import Journal
from mscbench.tuning.space.scoring import ScoredRun, read_scored_runs
from mscbench.tuning.space.task import TuningTask


class Bench:
    """The runner of a tuning's settings, both for the trials and for the held-out comparison."""

    def __init__(self, task: TuningTask, journal: Journal, workers: Workers, progress: bool) -> None:
        self._task, self._journal, self._workers, self._progress = task, journal, workers, progress
        self._unchecked = journal.latest_logs()
        self._command = command_text("tune", task.settings)
        self._said: set[str] = set()
        self._is_isolated: bool | None = None

    def run(
        self, settings: Mapping[str, Mapping[str, Any]], blocks: list[Block], folder: Path
    ) -> dict[str, list[ScoredRun] | str]:
        """Run each setting, given as a label with its options. Return by label its runs, or why it failed."""
        outcomes: dict[str, list[ScoredRun] | str] = {}
        solvers = {}
        with holding_caveats() as notes:
            for label, options in settings.items():
                try:
                    solvers[label] = self._task.solver(options)
                except InputError as refusal:
                    outcomes[label] = str(refusal)
            if solvers:
                plan = self._task.plan(solvers, blocks)
                self._check_stored_runs(plan, folder)
                plan = self._isolating(plan, folder)
                failures = carry_out(
                    plan, folder, self._workers, self._progress, self._command, is_part=True
                ).failures
                outcomes |= read_scored_runs(folder, plan.blocks)
                outcomes |= {each.series.algorithm: each.cause for each in sorted(failures, reverse=True)}
        for note in notes:
            self._pass_on(note)
        return outcomes

    def _check_stored_runs(self, plan: Experiment, folder: Path) -> None:
        """Check that the code still reproduces a stored run, before a resumed tuning makes a new one."""
        if self._unchecked is None or not missing_batches(plan, contents_of(folder))[0]:
            return
        latest, self._unchecked = self._unchecked, None
        log = next(ResultsFolder(latest).logs())
        logged = log.setup.solver.parameters
        options = {name: logged[name] for name in (*self._task.fixed, *self._task.space) if name in logged}
        earlier = self._task.plan({log.series.algorithm: self._task.solver(options)}, self._task.blocks)
        everything, _ = missing_batches(earlier, Contents(None))
        changes = changes_in_code(
            earlier, everything, latest, contents_of(latest), self._workers, lambda _: None
        )
        if changes.edited:
            self._journal.record_edit(f"after {latest.name}")

    def _isolating(self, plan: Experiment, folder: Path) -> Experiment:
        """Return the plan, with a new process for each run if the user's code keeps state between runs.

        That is measured once, with the first setting that has runs to make.
        """
        batches, _ = missing_batches(plan, contents_of(folder)) if self._is_isolated is None else ([], 0)
        if batches:
            first = [batch for batch in batches if batch.series.algorithm == batches[0].series.algorithm]
            self._is_isolated = bool(subjects_with_lasting_state(first, self._workers))
        return replace(plan, isolated=frozenset(plan.solvers)) if self._is_isolated else plan

    def _pass_on(self, note: str) -> None:
        """Warn of a caveat once and under the solver's name, however many trials give rise to it."""
        note = re.sub(r"(?<!tuned, )\b(trial \d+\b|^default(?=:))", lambda _: self._task.base.name, note)
        if note not in self._said:
            self._said.add(note)
            warn_caveat(note)
