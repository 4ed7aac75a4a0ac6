"""The command that tunes a solver."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mscbench.cli.flags import (
    AcceptEdit,
    Jobs,
    RunTimeout,
    Scheduler,
    list_option,
)


def tune(
    tuning: Annotated[
        Path | None, Argument(help="A TOML file with solver, space and cell; flags override it.")
    ] = None,
    preset: Annotated[str | None, Option(help="C or B: a configuration of MSC-CMA-ES.")] = None,
    out: Annotated[Path | None, Option(help="The tuning folder, new or to go on with.")] = None,
    trials: Annotated[int | None, Option(help="How many settings to try. Default: 100.")] = None,
    measure: Annotated[str | None, Option(help="fbtc (default) or log-error.")] = None,
    seed: Annotated[int | None, Option(help="The seed of the search. Default: 0.")] = None,
    suite: Annotated[list[str] | None, list_option("Such as cec2017, bbob or FILE.py:NAME.")] = None,
    dim: Annotated[list[str] | None, list_option("Dimensions, such as 5,10.")] = None,
    functions: Annotated[list[str] | None, list_option("Such as 1-4,8, a class or a name.")] = None,
    runs: Annotated[int | None, Option(help="Runs per trial, function and instance.")] = None,
    held_out_runs: Annotated[
        int | None, Option(help="Runs per function and instance in the final comparison.")
    ] = None,
    budget: Annotated[list[str] | None, list_option("Such as 5e4 or 1e3D. Default: official.")] = None,
    instances: Annotated[list[str] | None, list_option("Such as 1-5, where problems have instances.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    accept_edit: AcceptEdit = False,
    run_timeout: RunTimeout = None,
) -> None:
    """Search a solver's options with Optuna, then compare the best with the default on fresh seeds."""
    from mscbench.tuning.tune import tune

    try:
        found = tune(
            tuning,
            preset=preset,
            out=out,
            trials=trials,
            measure=measure,
            seed=seed,
            suite=suite,
            dim=dim,
            functions=functions,
            runs=runs,
            held_out_runs=held_out_runs,
            budget=budget,
            instances=instances,
            jobs=jobs,
            scheduler=scheduler,
            accept_edit=accept_edit or None,
            run_timeout=run_timeout,
        )
    except KeyboardInterrupt as stop:
        print("interrupted; the same command goes on from here", file=sys.stderr)
        raise typer.Exit(128 + getattr(stop, "signal_number", signal.SIGINT.value)) from None
    print(found)
    if found.best_score is None:
        raise typer.Exit(1)
