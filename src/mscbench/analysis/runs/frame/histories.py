"""Reading how runs went over time, for rows of the frame of runs. Each log is read once for each call."""

import functools

import polars as pl

from mscbench.errors import listed, require, warn_caveat
from mscbench.logs.readers.log import Log, Trace
from mscbench.objectives.recording import Recording


def read_traces(logs: list[Log], runs: pl.DataFrame, as_minimised: bool = False) -> list[Trace]:
    """Return the error over time of these runs, which must all have a curve.

    With `as_minimised`, the runs' `reference` is not subtracted.
    """

    @functools.cache
    def read(log: int) -> list[Trace]:
        traces = logs[log].traces
        assert traces
        return traces()

    traces = []
    for log, position, reference, at in runs.select("log", "position", "reference", "at").iter_rows():
        trace = read(log)[position] if at is None else read(log)[position].until(at)
        traces.append(
            trace if as_minimised or not reference else trace._replace(errors=trace.errors - reference)
        )
    return traces


def read_recordings(logs: list[Log], runs: pl.DataFrame) -> list[Recording | None]:
    """Return what the solver recorded in each of these runs, and None where it recorded nothing."""

    @functools.cache
    def read(log: int) -> list[Recording | None]:
        recordings = logs[log].recordings
        return recordings() if recordings else [None] * len(logs[log].records)

    return [read(log)[position] for log, position in runs.select("log", "position").iter_rows()]


def with_histories(runs: pl.DataFrame, purpose: str, checkpoints_do: bool = True) -> pl.DataFrame:
    """Return the runs of the algorithms whose history is known, and warn of the others.

    An algorithm is left out of a cell as a whole, so that no measure rests on a part of its runs.
    """
    is_known = (
        pl.col("has_curve" if checkpoints_do else "has_trace").all().over("suite", "dimension", "algorithm")
    )
    less = "final errors" if checkpoints_do else "final errors or checkpoints"
    kept, others = runs.filter(is_known), runs.filter(~is_known)["algorithm"].unique(maintain_order=True)
    require(len(kept) > 0, f"{purpose} needs the runs' histories, and these sources hold only {less}")
    if len(others):
        warn_caveat(
            f"{purpose} needs the runs' histories, so these, with only {less}, are left out: {listed(others)}"
        )
    return kept
