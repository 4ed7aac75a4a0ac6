"""The measures that iohinspector computes for us: attainment functions, fixed-target curves and ratings.

It only ever gets frames that we have built. Importing it takes seconds, so that is done only when needed.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from mscbench.analysis.measures.over_time.courses import Columns, Course, courses_of, horizon_of
from mscbench.analysis.measures.over_time.targets import LARGEST_TARGET, Span
from mscbench.analysis.measures.scores import with_scores
from mscbench.analysis.measures.ties import stand_ins_of, tied_ranks
from mscbench.analysis.runs.frame.columns import FUNCTION
from mscbench.analysis.runs.frame.row_kinds import holds_only_errors
from mscbench.analysis.runs.results import Results
from mscbench.arrays import Floats, Indices
from mscbench.logs.names import in_display_order
from mscbench.logs.readers.log import Trace

TOURNAMENTS = 20  # at least
DRAWS = 24  # of runs in one tournament, at least
GAMES = 600  # that each algorithm plays in one tournament, at least
EAF_POINTS = 60


def _metrics() -> Any:
    """Return the module `iohinspector.metrics`."""
    with warnings.catch_warnings():  # some of what it imports changes the filters
        from iohinspector import metrics

    return metrics


def _frame(traces: list[Trace]) -> pl.DataFrame:
    """Return the traces as iohinspector takes them. No value is there twice, which would mislead it."""
    columns = {
        "data_id": np.repeat(np.arange(len(traces)), [len(trace.errors) for trace in traces]),
        "evaluations": np.concatenate([trace.evaluations for trace in traces]),
        "raw_y": np.concatenate([trace.errors for trace in traces]),
    }
    return pl.DataFrame(columns).with_columns(algorithm_name=pl.lit(""))


def fixed_target_of(course: Course, span: Span) -> Columns:
    """Return, for each of 50 targets, the ERT, the share of runs that reach it and their median time."""
    traces = [trace.timed for trace in course.traces]
    # Each end may be a run's own error, which rounding must not put out of that run's reach.
    easiest, hardest = np.minimum(span, LARGEST_TARGET) * (1 + 1e-12)
    found = _metrics().aggregate_running_time(
        _frame(traces),
        f_min=hardest,
        f_max=easiest,
        eval_max=0,
        return_as_pandas=False,
    )
    found = found.sort("raw_y", descending=True)
    # iohinspector charges every failed run the same length, here 0. COCO charges each run its own.
    final_errors = np.array([trace.errors[-1] for trace in traces])
    has_failed = final_errors > found["raw_y"].to_numpy()[:, None]
    wasted = pl.Series(has_failed @ course.lengths)
    columns: Columns = found.select(
        target="raw_y",
        ert=(pl.col("ERT") + wasted / pl.col("success_count")).fill_nan(math.inf),
        success_rate="success_ratio",
        median_evaluations=pl.col("median").cast(pl.Float64).fill_nan(math.inf),
    ).to_dict()
    return columns


def cell_attainment(results: Results, runs: pl.DataFrame, targets: dict[int, Floats]) -> pl.DataFrame:
    """Return the attainment function across one cell's functions, given each function's targets.

    `target` is null if the functions' targets differ, and `target_number` counts them from the easiest.
    """
    grid = np.unique(np.rint(np.geomspace(1, horizon_of(runs), EAF_POINTS)).astype(np.int64))
    shares: dict[str, list[Floats]] = {name: [] for name in in_display_order(runs["algorithm"].unique())}
    for course in courses_of(results, runs):
        shares[course.algorithm].append(_attainment_of(course, targets[course.function], grid))
    first, *others = targets.values()
    shared = first
    if not all(np.array_equal(first, other) for other in others):
        shared = np.full(len(first), np.nan)
    places = {
        "target_number": np.repeat(np.arange(1, len(first) + 1), len(grid)),
        "target": np.repeat(shared, len(grid)),
        "evaluations": np.tile(grid, len(first)),
    }
    frames = []
    for name, by_function in shares.items():
        mean = np.mean(by_function, axis=0).ravel()
        frames.append(pl.DataFrame({"algorithm": name, **places, "share": mean}, nan_to_null=True))
    return pl.concat(frames)


def _attainment_of(course: Course, targets: Floats, grid: Indices) -> Floats:
    """Return the share of runs that have reached each target, in a row, by each evaluation of the grid."""
    # iohinspector gets the number of unmet targets in place of the error, so no rounding can move a boundary.
    count = len(targets)
    unmet = []
    for trace in course.traces:
        timed = trace.timed
        counts = np.searchsorted(targets[::-1], timed.errors)
        unmet.append(timed._replace(errors=counts.astype(float)))
    shares = _metrics().get_discritized_eaf_single_objective(
        _frame(unmet), eval_values=grid, f_min=0.5, f_max=count + 0.5, scale_f_log=False, f_targets=count + 1
    )
    return np.asarray(shares.to_numpy(float)[1:])  # its first level is met by any value


def tournament_ratings(runs: pl.DataFrame) -> pl.DataFrame:
    """Return each algorithm's mean Elo rating over several seeded tournaments, with their `deviation`.

    In a game, one run of each of two algorithms meet on a function, and the lower error wins.
    """
    names = in_display_order(runs["algorithm"].unique())
    rng = np.random.default_rng(0)
    problems = [_places(part, names) for part in with_scores(runs).partition_by(FUNCTION)]
    problems *= math.ceil(DRAWS / len(problems))
    ratings: list[Floats] = []
    # Elo's ratings depend on the order of the games, so each algorithm takes each seat equally often.
    while len(ratings) < TOURNAMENTS:
        seating = rng.permutation(len(names))
        for shift in range(len(names)):
            drawn = np.array([_one_run_of_each(problem, rng) for problem in problems])
            seats = np.roll(seating, shift)
            by_seat = _ratings(drawn[:, seats], int(rng.integers(2**32)))
            ratings.append(by_seat[np.argsort(seats)])
    means = np.mean(ratings, axis=0)
    return pl.DataFrame({"algorithm": names, "rating": means, "deviation": np.std(ratings, axis=0, ddof=1)})


def _one_run_of_each(places_by_algorithm: list[Floats], rng: np.random.Generator) -> list[float]:
    return [rng.choice(places) for places in places_by_algorithm]


def _places(function: pl.DataFrame, names: list[str]) -> list[Floats]:
    """Return the ranks of each algorithm's runs among all on one function. Equal errors share a rank."""
    scores = function.select("score").to_numpy()
    scores = scores[stand_ins_of(scores[:, 0], function["rounding"].to_numpy())]
    miss_order = function.select("miss_order").to_numpy()
    ranks = tied_ranks(scores, holds_only_errors(function), "min", miss_order, function["tolerance"][0])
    return [ranks[(function["algorithm"] == name).to_numpy(), 0] for name in names]


def _ratings(drawn: Floats, seed: int) -> Floats:
    """Return iohinspector's ratings for a table with a row for each draw and a column for each algorithm.

    It would draw runs from an unseeded generator, so it is given one run for each algorithm and draw.
    """
    draws, count = drawn.shape
    columns = {
        "algorithm_name": np.tile(np.arange(count), draws),
        "function_name": np.repeat(np.arange(draws), count),
        "raw_y": drawn.ravel().astype(float),
    }
    games_in_a_round = 2 * (count - 1) * draws  # of each algorithm
    rounds = math.ceil(GAMES / games_in_a_round)
    with _seeded_global_generator(seed):
        table = _metrics().get_tournament_ratings(pl.DataFrame(columns), nrounds=rounds)
    return np.asarray(table["Rating"].to_numpy(float))


@contextlib.contextmanager
def _seeded_global_generator(seed: int) -> Iterator[None]:
    """Seed numpy's global generator, with which iohinspector shuffles the games, and then put it back."""
    state = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(state)
