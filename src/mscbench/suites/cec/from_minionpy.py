"""The CEC functions as minionpy evaluates them."""

import threading

from mscbench.objective import BatchFunction, Points


class _Loaded(threading.local):
    function: object = None


_loaded = _Loaded()


def minionpy_function(suite: str, function: int, dimension: int) -> BatchFunction:
    """minionpy keeps one set of shifts and rotations per thread, and knows it by number and dimension only.

    Another suite's function of the same number would reuse it, and give wrong values or crash. So on each
    change of function it is displaced by one at D = 2, which no suite of ours has.
    """
    import minionpy

    compute = getattr(minionpy, f"{suite.upper()}Functions")(function, dimension).cpp_func

    def evaluate(points: Points) -> list[float]:
        if _loaded.function is not compute:
            minionpy.CEC2014Functions(1, 2)([[0.0, 0.0]])
            _loaded.function = compute
        values: list[float] = compute(points if isinstance(points, list) else points.tolist())
        return values

    return evaluate
