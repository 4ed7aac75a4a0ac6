"""Compare absolute with relative tolerances in MSC-CMA-ES, on functions at several scales."""

from measuring import show  # isort: skip

import functools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mscbench
from mscbench import analysis
from mscbench.suites.catalog import SUITES

DIMENSION = 5
BUDGET = 50_000
TRIALS = {"cec2020": [(1, seed) for seed in range(10)], "bbob": [(i, i) for i in range(1, 6)]}
VARIANTS = [
    ("absolute", "f", 1.0, 0.0),
    ("absolute", "1e-6·f", 1e-6, 0.0),
    ("relative", "f", 1.0, 0.0),
    ("relative", "1e-6·f", 1e-6, 0.0),
    ("relative", "1e6·f", 1e6, 0.0),
    ("relative", "f + 1000", 1.0, 1000.0),
]


def final_errors(name: str, tolerances: str, scale: float, shift: float, function: int) -> list[float]:
    suite, errors = SUITES[name], []
    for instance, seed in TRIALS[name]:
        evaluate, lower, upper, optimum, *_ = suite.problem(function).load(DIMENSION, instance)
        result = mscbench.minimize(
            lambda columns, f=evaluate: scale * np.array(f(np.ascontiguousarray(columns.T))) + shift,
            list(zip(lower, upper, strict=True)),
            budget=BUDGET,
            seed=seed,
            vectorized=True,
            options={"tolerances": tolerances},
        )
        errors.append(evaluate(result.x[None])[0] - optimum)
    return errors


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for name in TRIALS:
            suite, rows = SUITES[name], []
            for tolerances, label, scale, shift in VARIANTS:
                errors = pool.map(
                    functools.partial(final_errors, name, tolerances, scale, shift), suite.functions
                )
                fbtc = dict(zip(suite.functions, map(analysis.fbtc, errors), strict=True))
                sums = [sum(fbtc[f] for f in members) for members in suite.classes.values()]
                rows.append([f"{tolerances}, {label}", *sums, sum(sums)])
            show(
                f"Summed FBTC of the unscaled error on {name} D={DIMENSION}",
                ["", *suite.classes, "all"],
                rows,
            )


if __name__ == "__main__":
    main()
