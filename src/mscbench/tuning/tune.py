"""`mscbench.tune`, which starts a tuning from a file, a preset or its arguments."""

import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mscbench.arguments.types import Budgets, Numbers, PathLike, Scheduler, SolverLike
from mscbench.errors import InputError, require
from mscbench.experiments.backends.local import chosen_cores
from mscbench.experiments.planning.settings import overridden, preset_file, read_experiment_file
from mscbench.system.minionpy_import import load_minionpy
from mscbench.tuning.space.task import KEYS_OF_A_TUNING, build_task

if TYPE_CHECKING:
    from mscbench.adapters.problems.stating.problem import Suites
    from mscbench.tuning.outcome.held_out import Tuning

PRESET_FOLDER = Path(__file__).with_name("presets")


def tune(
    tuning: PathLike | None = None,
    *,
    preset: str | None = None,
    out: PathLike | None = None,
    solver: SolverLike | None = None,
    space: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    trials: int | None = None,
    measure: str | None = None,
    seed: int | None = None,
    suite: "Suites | None" = None,
    dim: Numbers | None = None,
    functions: Numbers | None = None,
    runs: int | None = None,
    budget: Budgets | None = None,
    instances: Numbers | None = None,
    held_out_runs: int | None = None,
    round_size: int | None = None,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    progress: bool = True,
    accept_edit: bool | None = None,
    run_timeout: float | None = None,
) -> "Tuning":
    """Search a solver's options, and compare the best setting with the default on fresh seeds.

    This does what `mscbench tune` does, and needs the extra `tune`. The same call resumes a tuning, and a
    larger `trials` extends it.

    Args:
        tuning: A TOML file whose keys are any of the arguments below, except `preset` and `progress`. The
            arguments override it.
        preset: "C" or "B", to tune that configuration of MSC-CMA-ES.
        out: The tuning folder, which may be new or hold an earlier part of this tuning.
        solver: A name as `--algorithms` takes it, or a callable.
        space: For each option to search, a list of choices or a range such as {"low": 1, "high": 9, "log":
            True}.
        options: Options that stay fixed, for the default setting too.
        trials: How many settings to try. The default is 100.
        measure: "fbtc", the default, or "log-error".
        seed: The seed of the search. The default is 0.
        runs: The runs for each trial, function and instance.
        held_out_runs: The runs for each function and instance in the final comparison.
        round_size: How many trials run side by side. The default is 4.
        suite: A built-in suite such as "cec2017", your own `Suite` or its "FILE.py:NAME", or a list of these.
        dim: The dimensions, such as 10 or [10, 30]. COCO's suites and your own have defaults.
        functions: The functions, such as [1, 4], "1-4,8", or the name of a class or problem. By default all.
        instances: The instances, where problems have them. On BBOB the default is "1-5,101-110".
        budget: The evaluations of a run, such as 5e4 or "1e3D", or a list. By default the official budget.
        jobs: The number of worker processes. By default there is one for each core.
        scheduler: A Dask `Client`, or its scheduler's address, to make the runs on a cluster.
        progress: Whether to show progress on standard error.
        accept_edit: Whether to go on although your code has changed. The logs record that.
        run_timeout: The seconds after which a run is ended and fails. By default there is no limit.

    Returns:
        The best options, and the scores of the final comparison.
    """
    overrides = {
        "suite": suite,
        "dim": dim,
        "functions": functions,
        "runs": runs,
        "budget": budget,
        "solver": solver,
        "space": space,
        "trials": trials,
        "measure": measure,
        "seed": seed,
        "instances": instances,
        "held_out_runs": held_out_runs,
        "round_size": round_size,
        "out": out,
        "jobs": jobs,
        "scheduler": scheduler,
        "accept_edit": accept_edit,
        "run_timeout": run_timeout,
    }
    settings = overridden(_base_settings(tuning, preset), overrides)
    if options is not None:  # not among the overrides, where options are addressed to labels
        settings["options"] = options
    require(isinstance(settings.get("out"), str | os.PathLike), "name a folder for the tuning with --out")
    if not (find_spec("optuna") and find_spec("tomli_w")):
        raise InputError("tuning needs Optuna and tomli-w: install mscbench with its extra, '.[tune]'")
    load_minionpy()  # before a user's file can import it plainly, which would break the plot
    cores = chosen_cores(settings)
    from mscbench.tuning.steps import tune_in

    return tune_in(build_task(settings), Path(settings["out"]), cores, progress)


def _base_settings(tuning: PathLike | None, preset: str | None) -> dict[str, Any]:
    require(tuning is None or preset is None, "give a tuning file or a preset, not both")
    if tuning:
        return read_experiment_file(Path(tuning), KEYS_OF_A_TUNING)
    if preset:
        return read_experiment_file(preset_file(preset, PRESET_FOLDER), KEYS_OF_A_TUNING)
    return {}
