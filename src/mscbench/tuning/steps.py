"""One tuning from start to end, and the files that it leaves."""

import dataclasses
import sys
from pathlib import Path

import polars as pl

from mscbench.analysis.printing.formats import render
from mscbench.analysis.printing.long import LongTable
from mscbench.errors import InputError, warn_caveat
from mscbench.experiments.backends.workers import open_workers
from mscbench.tuning.outcome.files import best_toml, trial_table
from mscbench.tuning.outcome.held_out import Tuning, run_held_out
from mscbench.tuning.outcome.picture import search_picture
from mscbench.tuning.search.bench import Bench
from mscbench.tuning.search.journal import Contender, Journal, folder_for_revision, open_journal
from mscbench.tuning.search.narrator import Narrator
from mscbench.tuning.search.rounds import best_trial, search
from mscbench.tuning.space.task import TuningTask

EDITED = (
    "the code was edited during this tuning, and --accept-edit pooled its versions; "
    "the trials and the held-out runs may be of different ones"
)


def tune_in(task: TuningTask, folder: Path, cores: int, progress: bool) -> Tuning:
    """Search, compare the best setting with the default on held-out seeds, and write all to `folder`."""
    folder = folder_for_revision(folder, task)
    with (
        open_workers(cores, task.settings.get("scheduler")) as workers,
        open_journal(folder, task) as journal,
    ):
        task = dataclasses.replace(task, accepts_edits=task.accepts_edits or journal.has_accepted_edits())
        bench, narrator = Bench(task, journal, workers, progress), Narrator(task)
        if progress:
            print(
                f"tuning {task.base.name} for {task.measure.title}, in {task.trials} trials", file=sys.stderr
            )
        for history, new in search(task, journal, bench):
            if progress:
                narrator.tell(history, new)
        best = best_trial(task, history)
        table = _write_search(task, journal, history, best)
        if best is None:
            raise InputError(f"every trial failed, the first with {history[1].cause}; trials.csv lists them")
        if progress:
            print(f"running {best.label} and the default on held-out seeds", file=sys.stderr)
        held_out = run_held_out(task, best, bench, folder / "held-out")
        found = Tuning(
            folder,
            task.measure.key,
            task.options(best.point),
            held_out.tuned,
            held_out.default,
            held_out.gain_interval,
            table,
            held_out.failures,
            task.measure.title,
        )
        summary = f"```\n{found}\n```\n"
        if journal.has_accepted_edits():
            warn_caveat(EDITED)
            summary += f"\nNote: {EDITED}.\n"
        journal.write(folder / "summary.md", summary.encode())
    return found


def _write_search(
    task: TuningTask, journal: Journal, history: list[Contender], best: Contender | None
) -> pl.DataFrame:
    """Write trials.csv, and best.toml and search.png if there is a best trial. Return the trials' table."""
    table = trial_table(task, history)
    journal.write(journal.path / "trials.csv", render(LongTable(table), "csv").encode())
    if best:
        journal.write(journal.path / "best.toml", best_toml(task, best, journal.path).encode())
        journal.write(journal.path / "search.png", search_picture(task, history, best))
        scores = table["training_score"].drop_nulls()
        if len(scores) > 1 and scores.n_unique() == 1:
            warn_caveat(
                f"all trials have the same {task.measure.title}; try another measure, budget or space"
            )
        if not all(scored.has_optimum for scored in best.scored_runs):
            warn_caveat(
                "where the optimum is not known, a run scores by the share of the compared runs that it beats"
            )
    return table
