"""`mscbench.tune`: from a file, a preset or arguments to a tuning."""

import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mscbench.errors import InputError, require
from mscbench.experiments.backends.local import chosen_cores
from mscbench.experiments.planning.files import preset_file, read_experiment_file
from mscbench.experiments.planning.settings import overridden
from mscbench.system.minionpy_import import load_minionpy
from mscbench.tuning.space.task import KEYS_OF_A_TUNING, build_task

if TYPE_CHECKING:
    from mscbench.tuning.outcome.held_out import Tuning

PRESET_FOLDER = Path(__file__).with_name("presets")


def tune(
    tuning: str | os.PathLike[str] | None = None,
    *,
    preset: str | None = None,
    out: str | os.PathLike[str] | None = None,
    solver: Any = None,
    space: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    trials: int | None = None,
    measure: str | None = None,
    seed: int | None = None,
    suite: Any = None,
    dim: Any = None,
    functions: Any = None,
    runs: int | None = None,
    budget: Any = None,
    instances: Any = None,
    held_out_runs: int | None = None,
    round_size: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    accept_edit: bool | None = None,
) -> "Tuning":
    """What `mscbench tune` does. The arguments are the keys of a tuning file, and override it or the preset.

    found = mscbench.tune(
        solver="bipop-cma-es", space={"sigma0": {"low": 1.0, "high": 100.0, "log": True}},
        suite="cec2022", dim=10, budget=5000, runs=8, trials=40, out="tuned",
    )
    found.best_options, found.best_score, found.default_score
    """
    require(tuning is None or preset is None, "give a tuning file or a preset, not both")
    file = Path(tuning) if tuning else preset_file(preset, PRESET_FOLDER) if preset else None
    base = read_experiment_file(file, KEYS_OF_A_TUNING) if file else {}
    cell = {"suite": suite, "dim": dim, "functions": functions, "runs": runs, "budget": budget}
    search = {"solver": solver, "space": space, "trials": trials, "measure": measure, "seed": seed}
    sizes = {"instances": instances, "held_out_runs": held_out_runs, "round_size": round_size}
    running = {"out": out, "jobs": jobs, "scheduler": scheduler, "accept_edit": accept_edit}
    settings = overridden(base, cell | search | sizes | running)
    settings |= {} if options is None else {"options": options}
    require(isinstance(settings.get("out"), str | os.PathLike), "name a folder for the tuning with --out")
    if not (find_spec("optuna") and find_spec("tomli_w")):
        raise InputError("tuning needs Optuna: install mscbench with its extra, '.[tune]'")
    load_minionpy()  # before a user's file can import it plainly, which would break the plot
    cores = chosen_cores(settings)
    from mscbench.tuning.steps import tune_in

    return tune_in(build_task(settings), Path(settings["out"]), cores, progress)
