"""A picture of one cycle on a problem of two variables."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mscbench.algorithms.msc.anatomy import Anatomy
from mscbench.errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.optimize import OptimizeResult


def plot_search(result: "OptimizeResult", cycle: int = 0, ax: "Axes | None" = None) -> "Axes":
    """Draw a cycle's sample coloured by basin, and each restart from its start to its best point.

    Args:
        result: What `minimize` or `get_solver` gave for MSC-CMA-ES, on a problem of two variables.
        cycle: Which of the run's cycles to draw, counting from 0.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    import matplotlib.pyplot as plt

    anatomy: Anatomy = getattr(result, "anatomy", None) or Anatomy(0, 0)
    require(bool(anatomy.cycles), "plot_search needs a result of MSC-CMA-ES")
    require(0 <= cycle < len(anatomy.cycles), f"cycle must be from 0 to {len(anatomy.cycles) - 1}")
    shown = anatomy.cycles[cycle]
    require(shown.phi is not None, "the run ended before this cycle's sample was clustered")
    require(shown.sample is not None, "plot_search needs a problem of two free variables")
    assert shown.sample is not None and shown.roots is not None
    axes: Any = ax or plt.subplots(figsize=(7, 6.5), layout="constrained")[1]

    discarded = ~np.isin(shown.roots, [basin.root for basin in shown.basins])
    axes.scatter(*shown.sample[discarded].T, s=5, color="0.85", label="in no kept basin")
    for number, basin in enumerate(shown.basins):
        axes.scatter(
            *shown.sample[shown.roots == basin.root].T, s=9, color=plt.get_cmap("tab20")(number % 20)
        )
    for restart in shown.restarts:
        axes.annotate("", restart.x, restart.x0, arrowprops={"arrowstyle": "-", "shrinkA": 0, "shrinkB": 0})
    best = [anatomy.refinement.x] if anatomy.refinement else []
    for label, points, marker, size, face in (
        ("restart begins", [restart.x0 for restart in shown.restarts], "o", 60, "white"),
        ("restart's best", [restart.x for restart in shown.restarts], "o", 14, "black"),
        ("excluded", [basin.x for basin in shown.basins if basin.excluded], "X", 60, "white"),
        ("after refinement", best, "*", 220, "gold"),
    ):
        if points:
            axes.scatter(
                *np.transpose(points), s=size, marker=marker, c=face, edgecolors="black", label=label
            )
    title = f"Cycle {cycle} ({shown.kind}): {len(shown.basins)} basins at φ = {shown.phi:.2f}"
    axes.set(title=title, xlabel="$x_1$", ylabel="$x_2$")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False)
    return cast("Axes", axes)
