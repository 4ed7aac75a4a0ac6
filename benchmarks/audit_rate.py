"""Measure how often `mscbench audit` flags a solver that has no bias: audit_rate.py [AUDITS]

The solver is an isotropic evolution strategy that uses only the order of values. The audit compares runs on
pairs of problems. The variant `repeating` makes the same random draws on both problems of a pair, like most
solvers. The variant `scattering` makes different draws, which is the harder case for the audit's tests.
"""

from measuring import show, show_machine  # isort: skip

import sys
from collections import Counter

import numpy as np

import mscbench
from mscbench.auditing.running import audit

POPULATION = 50


def repeating(objective: mscbench.Objective, rng: np.random.Generator) -> None:
    lower, upper = objective.lower, objective.upper
    x, step = rng.uniform(lower, upper), 0.2 * (upper - lower).min()
    best = objective(x)
    while not objective.done:
        points = (x + step * rng.normal(size=(POPULATION, len(x)))).clip(lower, upper)
        values = objective(points)
        step = min(step * np.exp(2 * ((values < best).mean() - 0.2)), (upper - lower).min() / 2)
        if values.min() < best:
            x, best = points[values.argmin()], values.min()


def scattering(objective: mscbench.Objective, rng: np.random.Generator) -> None:
    first_value = objective(rng.uniform(objective.lower, objective.upper))
    repeating(objective, np.random.default_rng(abs(hash((first_value, *objective.lower)))))


def row(name: str, audits: int) -> list[object]:
    flags = [
        [
            each.check
            for each in audit([f"S={__file__}:{name}"], seed=seed, jobs=1, progress=False)["S"]
            if each.is_flagged
        ]
        for seed in range(audits)
    ]
    by_check = Counter(check for some in flags for check in some)
    return [name, audits, sum(map(bool, flags)), ", ".join(f"{check} {n}" for check, n in by_check.items())]


if __name__ == "__main__":
    show_machine()
    count = int(sys.argv[1]) if sys.argv[1:] else 25
    rows = (row(name, count) for name in ("repeating", "scattering"))
    show("False flags", ["", "audits", "with a flag", ""], rows)
