"""Running several settings side by side, through the ordinary runner."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mscbench.errors import InputError, caution, holding_caveats
from mscbench.experiments.backends.workers import Workers
from mscbench.experiments.campaign import carry_out
from mscbench.experiments.planning.plan import Block
from mscbench.tuning.space.scoring import Final, read_finals
from mscbench.tuning.space.task import Task


class Bench:
    def __init__(self, task: Task, workers: Workers, progress: bool) -> None:
        self._task, self._workers, self._progress = task, workers, progress
        self._said: set[str] = set()

    def run(
        self, settings: Mapping[str, Mapping[str, Any]], blocks: list[Block], folder: Path
    ) -> dict[str, list[Final] | str]:
        """For each label and its options: its runs, or why it failed."""
        outcomes: dict[str, list[Final] | str] = {}
        solvers = {}
        with holding_caveats() as notes:
            for label, options in settings.items():
                try:
                    solvers[label] = self._task.solver(options)
                except InputError as refusal:
                    outcomes[label] = str(refusal)
            if solvers:
                plan = self._task.plan(solvers, blocks)
                failures = carry_out(plan, folder, self._workers, self._progress, is_part=True).failures
                outcomes |= read_finals(folder, plan.blocks)
                outcomes |= {each.series.algorithm: each.cause for each in sorted(failures, reverse=True)}
        for note in notes:
            self._pass_on(note)
        return outcomes

    def _pass_on(self, note: str) -> None:
        """Once, however many trials give rise to it."""
        note = re.sub(r"\b(trial \d+\b|^default(?=:))", lambda _: self._task.base.name, note)
        if note not in self._said:
            self._said.add(note)
            caution(note)
