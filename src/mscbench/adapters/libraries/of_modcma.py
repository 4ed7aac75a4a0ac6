"""modcma's C++ engine, whose modules are options. Its restart strategies are also names."""

import numpy as np
from modcma import c_maes

from mscbench.adapters.libraries.attempt import Attempt
from mscbench.errors import unknown

PLAIN = "ModularCMAES"
ALIASES = {"cma": PLAIN, "cma-es": PLAIN, "plain": PLAIN}
SETTINGS = ("sigma0", "lambda0", "mu0", "cs", "cc", "cmu", "c1", "damps", "acov", "max_generations")


def optimisers() -> dict[str, str]:
    strategies = [name for name in c_maes.options.RestartStrategy.__members__ if name not in ("NONE", "STOP")]
    return dict.fromkeys([PLAIN, *strategies], "")


def option_names(name: str) -> list[str]:
    return [*SETTINGS, *(each for each in dir(c_maes.parameters.Modules) if not each.startswith("_"))]


def attempt(name: str, task: Attempt) -> None:
    objective, modules = task.objective, c_maes.parameters.Modules()
    strategy = "STOP" if name == PLAIN else name
    chosen = {
        "restart_strategy": strategy,
        "bound_correction": "SATURATE",
        "center_placement": "UNIFORM",
    } | task.options
    for module in chosen.keys() - SETTINGS:
        choices = getattr(type(getattr(modules, module)), "__members__", None)
        if choices and str(chosen[module]).upper() not in choices:
            raise unknown(module, chosen[module], choices)
        setattr(modules, module, choices[str(chosen[module]).upper()] if choices else chosen[module])
    # It has one step size, so an uneven box is stretched to a cube.
    widths = objective.upper - objective.lower
    unit = widths / widths.max()
    inside = task.in_the_box(objective)
    function = (lambda x: inside(x * unit)) if np.ptp(widths) else objective
    box = {"x0": task.start / unit, "lb": objective.lower / unit, "ub": objective.upper / unit}
    settings = {"sigma0": 0.25 * widths.max()} | {key: chosen[key] for key in chosen.keys() & SETTINGS}
    c_maes.utils.set_seed(task.seed)
    engine = c_maes.parameters.Settings(
        objective.dimension, modules, budget=objective.remaining, **box, **settings
    )
    c_maes.ModularCMAES(engine).run(function)
