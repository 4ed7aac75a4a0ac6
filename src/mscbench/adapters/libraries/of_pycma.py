"""pycma: plain, with IPOP or BIPOP restarts, and with Hansen's linear-quadratic surrogate."""

import cma
import numpy as np

from mscbench.adapters.libraries.attempt import Attempt
from mscbench.objective import Floats

ALIASES = {"plain": "cma", "cma-es": "cma", "ipop-cma-es": "ipop", "bipop-cma-es": "bipop", "lq-cma-es": "lq"}
DOUBLINGS = 9
FIRST_STEP = 0.25  # of the box's width


def optimisers() -> dict[str, str]:
    return dict.fromkeys(["cma", "ipop", "bipop", "lq"], "")


def option_names(name: str) -> list[str]:
    return ["sigma0", *(cma.CMAOptions().keys() - {"seed", "bounds", "integer_variables"})]


def attempt(name: str, task: Attempt) -> None:
    objective, rng = task.objective, np.random.default_rng(task.seed)
    widths, whole = objective.upper - objective.lower, objective.integrality
    lower, upper = (np.where(whole, np.rint(end), end) for end in (objective.lower, objective.upper))
    sigma = task.options.pop("sigma0", FIRST_STEP * widths.max())
    # With NaN pycma leaves numpy's generator as we seeded it; 0 would mean the clock.
    options = {"seed": np.nan, "bounds": [lower, upper], "maxfevals": objective.remaining, "verbose": -9}
    options |= {"CMA_stds": widths / widths.max()} if np.ptp(widths) else {}
    options |= {"integer_variables": np.flatnonzero(whole).tolist()} if whole.any() else {}
    options |= {"signals_filename": "", "verb_log": 0, "verb_disp": 0} | task.options
    restarts = 0 if name == "cma" else DOUBLINGS

    def start() -> Floats:
        return rng.uniform(lower, upper)

    if name == "lq":
        cma.fmin_lq_surr2(objective, start, sigma, options, restarts=restarts)
    elif objective.has_constraints and task.count_constraints():
        more = {
            "options": options,
            "restarts": restarts,
            "bipop": name == "bipop",
            "kwargs_confit": {"logging": 0},
        }
        cma.fmin_con2(objective, start, sigma, objective.constraints, **more)
    else:
        batch = {"parallel_objective": lambda points: objective(points).tolist()}
        cma.fmin2(objective, start, sigma, options, restarts=restarts, bipop=name == "bipop", **batch)
