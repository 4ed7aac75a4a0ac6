"""Naming a solver that stands among the loaded runs under several labels."""

from mscbench.analysis.runs.results import Results, frame_of, homes_of, setups_of
from mscbench.logs.store.provenance import makings_in
from mscbench.logs.store.record import Series, Trial
from mscbench.logs.store.twins import Twins, warn_of_twins


def warn_of_solvers_with_several_labels(results: Results) -> None:
    """Warn of labels that stand for one solver. Only our own logs say which solver a label stands for."""
    setups = {label: some for label, some in setups_of(results).items() if some}
    if len(setups) < 2:
        return
    twins = Twins(making for home in homes_of(results) for making in makings_in(home))
    runs = frame_of(results).filter(frame_of(results)["algorithm"].is_in(list(setups)))
    by_series = runs.group_by(Series._fields).agg("instance", "seed", "minimised", "evaluations")
    for *fields, instances, seeds, errors, evaluations in by_series.iter_rows():
        series = Series(*fields)
        endings = dict(zip(map(Trial, instances, seeds), zip(errors, evaluations, strict=True), strict=True))
        for setup in setups[series.algorithm]:
            twins.add(series, setup.solver, endings)
    warn_of_twins(twins.groups())
