"""Which algorithms are variants of one solver, and in which options they differ. The logs say both."""

import json
from typing import Any, NamedTuple

from mscbench.analysis.runs.results import Results, homes_of, setups_of
from mscbench.errors import listed, warn_caveat
from mscbench.logs.store.provenance import Code, campaign_records_in
from mscbench.logs.store.solver_identity import SolverIdentity


class Study(NamedTuple):
    """The variants of one solver."""

    solver: str
    options: list[str]  # those in which the variants differ
    variants: dict[str, list[Any]]  # each label's values of them, and None for a default that is not logged


def studies_in(results: Results) -> list[Study]:
    """Return a study for each solver that ran with several settings. Variants are in their values' order."""
    codes = {
        digest: code
        for home in homes_of(results)
        for making in campaign_records_in(home)
        for code in making.solvers.values()
        for digest in code.digests
    }
    names: dict[object, str] = {}
    groups: dict[str, dict[str, dict[str, Any]]] = {}
    for label, setups in setups_of(results).items():
        for solver in [setup.solver for setup in setups[:1]]:
            code, stem = codes.get(solver.digest), label.partition(" (")[0]
            name = names.setdefault(_key_of(solver, code) or stem, stem)
            groups.setdefault(name, {})[label] = (code.options if code else {}) | solver.settings
    studies = map(_study, groups.values())
    return [study for study in studies if study.options]


def _key_of(solver: SolverIdentity, code: Code | None) -> object:
    """Return what all variants of a solver share. It is empty for a user's solver without stored code."""
    if solver.is_users:
        return code and code.text_digest
    return solver.kind, solver.parameters.get("algorithm"), solver.parameters.get("optimiser")


def _study(settings: dict[str, dict[str, Any]]) -> Study:
    name = listed(dict.fromkeys(label.partition(" (")[0] for label in settings), 3)
    every = sorted({option for each in settings.values() for option in each})
    options = [o for o in every if len({order_of(each.get(o)) for each in settings.values()}) > 1]
    variants = {label: [each.get(option) for option in options] for label, each in settings.items()}
    first: dict[str, str] = {}
    for label, values in variants.items() if options else ():
        if (twin := first.setdefault(repr(list(map(order_of, values))), label)) != label:
            warn_caveat(f"{twin} and {label} have the same options, and yet count as two algorithms")
    return Study(name, options, dict(sorted(variants.items(), key=lambda pair: list(map(order_of, pair[1])))))


def order_of(value: Any) -> tuple[int, float, str]:
    """Return the sort key of an option's value: a default first, then numbers by size, then the rest."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return 1, value, ""
    return (0, 0, "") if value is None else (2, 0, as_word(value))


def as_word(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return value if isinstance(value, str) else "default" if value is None else json.dumps(value)
