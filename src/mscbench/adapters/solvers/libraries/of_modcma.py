"""modcma's C++ engine. Its modules are set as options, and each restart strategy is a named optimiser."""

from typing import Any

from modcma import c_maes

from mscbench.adapters.solvers.libraries.attempt import Attempt
from mscbench.errors import unknown

PLAIN = "ModularCMAES"
ALIASES = {"cma": PLAIN, "cma-es": PLAIN, "plain": PLAIN}
SETTINGS = ("sigma0", "lambda0", "mu0", "cs", "cc", "cmu", "c1", "damps", "acov", "max_generations")


def optimisers() -> dict[str, str]:
    strategies = [name for name in c_maes.options.RestartStrategy.__members__ if name not in ("NONE", "STOP")]
    return dict.fromkeys([PLAIN, *strategies], "")


def option_defaults(name: str) -> dict[str, Any]:
    modules = c_maes.parameters.Modules()
    names = (each for each in dir(modules) if not each.startswith("_"))
    return dict.fromkeys(SETTINGS, 0) | {each: getattr(modules, each) for each in names}


def compares_only(name: str) -> bool:
    return True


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
    # modcma has one step size for all variables, and restarts when that is large.
    space = task.cube()
    function = space.calling(objective, steps_out="bound_correction" in task.options)
    box = {"x0": space.of(task.start), "lb": space.lower, "ub": space.upper}
    settings = {"sigma0": 0.25 * space.widths.max()} | {key: chosen[key] for key in chosen.keys() & SETTINGS}
    if "sigma0" in task.options:  # a user's step is that of the widest variable
        settings["sigma0"] /= space.unit.max()
    c_maes.utils.set_seed(task.seed)
    engine = c_maes.parameters.Settings(
        objective.dimension, modules, budget=objective.remaining, **box, **settings
    )
    c_maes.ModularCMAES(engine).run(function)
