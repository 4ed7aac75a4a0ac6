"""Time `remove` and `rename` on a folder of 65,000 runs, as a ratio to its `status`."""

from measuring import command, show, show_machine  # isort: skip

import statistics
import tempfile
from pathlib import Path

import mscbench
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.writer import open_writer

SEEDS = 321  # of 7 solvers on 29 functions
TURNS = 3


def write_folder(scratch: Path) -> Path:
    """Return a folder whose runs are real ones of 2,000 evaluations, repeated under new seeds."""
    mscbench.run(suite="cec2017", dim=10, runs=1, budget=2000, out=scratch / "real", progress=False)
    with open_writer(scratch / "results") as writer:
        writer.record_plans(plan | {"runs": SEEDS} for plan in ResultsFolder(scratch / "real").plans())
        for log in ResultsFolder(scratch / "real").logs():
            (run,) = log.runs()
            writer.add(run._replace(record=run.record._replace(seed=seed)) for seed in range(SEEDS))
    return scratch / "results"


def main(scratch: Path) -> None:
    show_machine()
    folder = write_folder(scratch)
    ratios: dict[str, list[float]] = {"rename": [], "remove": []}
    for label in ("jSO", "ARRDE", "j2020")[:TURNS]:
        status = command("status", folder).seconds
        ratios["rename"].append(command("rename", folder, label, "Mine").seconds / status)
        ratios["remove"].append(command("remove", folder, "--algorithms", "Mine").seconds / status)
    rows = [[name, statistics.median(some)] for name, some in ratios.items()]
    show("Wall time for one of seven solvers, over that of status", ["", "ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
