"""Time `table` and `report` on 7 solvers × 29 functions × 51 runs, and on ten times as many runs.

The traces are real ones, repeated under new seeds and scaled a little.
"""

from measuring import command, released_version, show, show_machine  # isort: skip

import tempfile
from pathlib import Path

import mscbench
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.record import Run
from mscbench.logs.store.writer import open_writer


def scattered(run: Run, seed: int) -> Run:
    factor = 1 + seed / 100
    record = run.record._replace(seed=seed, minimised=run.record.minimised * factor)
    return run._replace(record=record, improvements=[(n, error * factor) for n, error in run.improvements])


def main(scratch: Path) -> None:
    show_machine()
    mscbench.run(suite="cec2017", dim=10, runs=1, out=scratch / "real", progress=False)
    for runs in (51, 510):
        with open_writer(scratch / str(runs)) as writer:
            for log in ResultsFolder(scratch / "real").logs():
                (run,) = log.runs()
                writer.add(scattered(run, seed) for seed in range(runs))
    report = ("report", scratch / "51", "--out", scratch / "report")
    with released_version() as released:
        turns = [(command(*report, env=released), command(*report)) for _ in range(4)][1:]
    rows = [
        [f"turn {n}", then.seconds, *now, then.seconds / now.seconds]
        for n, (then, now) in enumerate(turns, 1)
    ]
    show("The report on a full cell", ["", "released, s", "now, s", "now, MiB", "ratio"], rows)
    rows = [
        [
            7 * 29 * runs,
            *command("table", scratch / str(runs)),
            *command("report", scratch / str(runs), *report[2:]),
        ]
        for runs in (51, 510)
    ]
    show("Wall time and peak memory", ["runs", "table, s", "table, MiB", "report, s", "report, MiB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
