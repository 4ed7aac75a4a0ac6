"""`table` and `report` on a full cell (7 × 29 × 51 runs) and on ten times as many runs.

The traces are real ones, repeated under new seeds.
"""

from measuring import command, show, show_machine  # isort: skip

import tempfile
from pathlib import Path

import mscbench
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.record import Trial
from mscbench.logs.store.writer import open_writer


def main(scratch: Path) -> None:
    show_machine()
    mscbench.run(suite="cec2017", dim=10, runs=1, out=scratch / "real", progress=False)
    rows = []
    for runs in (51, 510):
        with open_writer(scratch / str(runs)) as writer:
            for log in ResultsFolder(scratch / "real").logs():
                (run,) = log.runs()
                writer.add(run._replace(trial=Trial(1, seed)) for seed in range(runs))
        table = command("table", scratch / str(runs))
        rows.append(
            [7 * 29 * runs, *table, *command("report", scratch / str(runs), "--out", scratch / "report")]
        )
    show("Wall time and peak memory", ["runs", "table, s", "table, MiB", "report, s", "report, MiB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
