"""pycma: plain, with IPOP or BIPOP restarts, and with Hansen's linear-quadratic surrogate."""

from typing import Any

import cma
import numpy as np

from mscbench.adapters.solvers.libraries.attempt import Attempt
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.trial import quietly
from mscbench.adapters.solvers.libraries.undefined import finite_constraints
from mscbench.arguments.notation import option_value
from mscbench.arrays import Floats

ALIASES = {"plain": "cma", "cma-es": "cma", "ipop-cma-es": "ipop", "bipop-cma-es": "bipop", "lq-cma-es": "lq"}
OURS = ("seed", "bounds", "integer_variables")
WORDS = {"CMA_elitist": ("initial",), "CMA_const_trace": ("arithm", "geom", "aeig", "geig")}
IN_UNITS_OF_X = (
    *("sigma0", "CMA_stds", "minstd", "maxstd", "mindx", "tolx", "tolxstagnation"),
    *("typical_x", "scaling_of_variables", "transformation", "fixed_variables", "is_feasible"),
)
DOUBLINGS = 9
FIRST_STEP = 0.25  # of the box's width


def optimisers() -> dict[str, str]:
    return dict.fromkeys(["cma", "ipop", "bipop", "lq"], "")


def option_defaults(name: str) -> dict[str, Any]:
    """Return the defaults, read from pycma's option texts. A formula there counts as a number."""
    defaults: dict[str, Any] = {"sigma0": 1.0}
    for option, text in cma.CMAOptions().items():
        default = option_value(str(text).partition("#")[0].strip())
        defaults[option] = 0.0 if isinstance(default, str) and "filename" not in option else default
    return {option: each for option, each in defaults.items() if option not in OURS}


def takes_words(option: str, value: Any) -> bool:
    """Return whether pycma can read this text as the option's value.

    pycma would keep any other text as it is, and take it for true.
    """
    if option == "sigma0" or not isinstance(value, str):
        return False
    with quietly():
        read = cma.CMAOptions({option: value})(option, loc={"N": 5, "dim": 5, "popsize": 8})
    return not isinstance(read, str) or value in WORDS.get(option, ())


def compares_only(name: str) -> bool:
    return name != "lq"


def has_a_scale_of_f(name: str) -> bool:
    return True


def attempt(name: str, task: Attempt) -> None:
    objective, rng = task.objective, np.random.default_rng(task.seed)
    whole, space = objective.integrality, Coordinates.unchanged(objective)
    if name == "lq" and not whole.any():  # the surrogate is fitted to the coordinates as they are
        space = task.cube(unless=IN_UNITS_OF_X)
    widths = space.widths
    lower, upper = (np.where(whole, np.rint(end), end) for end in (space.lower, space.upper))
    sigma = task.options.pop("sigma0", FIRST_STEP * widths.max())
    # With NaN pycma leaves numpy's generator as we seeded it; 0 would mean the clock.
    options = {"seed": np.nan, "bounds": [lower, upper], "maxfevals": objective.remaining, "verbose": -9}
    options |= {"CMA_stds": widths / widths.max()} if np.ptp(widths) else {}
    options |= {"integer_variables": np.flatnonzero(whole).tolist()} if whole.any() else {}
    if (shrunk_by := space.unit.max()) > 1:  # pycma's tolerances are meant in the units of x
        options |= {"tolx": 1e-11 / shrunk_by, "tolxstagnation": False}
    options |= {"signals_filename": "", "verb_log": 0, "verb_disp": 0} | task.options
    restarts = 0 if name == "cma" else DOUBLINGS

    def start() -> Floats:
        return rng.uniform(lower, upper)

    if name == "lq":
        cma.fmin_lq_surr2(
            task.finite(space.calling(objective, steps_out=False), has_start=False),
            start,
            sigma,
            options,
            restarts=restarts,
        )
    elif objective.has_constraints and task.count_constraints():
        more = {
            "restarts": restarts,
            "bipop": name == "bipop",
            "kwargs_confit": {"logging": 0},
        }
        try:
            cma.fmin_con2(objective, start, sigma, objective.constraints, options=dict(options), **more)
        except AssertionError:  # pycma's augmented Lagrangian has met too many infinite values
            function, limits = (
                task.finite(objective, has_start=False),
                finite_constraints(objective.constraints),
            )
            cma.fmin_con2(function, start, sigma, limits, options=options, **more)
    else:
        batch = {"parallel_objective": lambda points: objective(points).tolist()}
        cma.fmin2(objective, start, sigma, options, restarts=restarts, bipop=name == "bipop", **batch)
