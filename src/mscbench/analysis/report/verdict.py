"""The report's first sentences: whether any algorithm is the best on the whole."""

import polars as pl

from mscbench.analysis.significance_tests.overall import Overall
from mscbench.analysis.significance_tests.post_hoc import TOO_FEW_FUNCTIONS

LIKELY = 0.95
MAX_NAMES = 4  # in one sentence


def verdict(overall: Overall, own: str | None) -> list[str]:
    """Return plain sentences on the winner, if the data support one, and on the user's `own` solver."""
    names, ranks = overall.standing.algorithms, overall.standing.ranks.mean(axis=1)
    leader, count = names[int(ranks.argmin())], overall.standing.ranks.shape[1]
    rivals, functions = overall.against(leader), f"{count} function{'s' * (count > 1)}"
    unbeaten = rivals.filter((pl.col("outcome") != "loss") | (pl.col("p_equal") >= LIKELY))["algorithm"]
    if TOO_FEW_FUNCTIONS in rivals["outcome"]:
        return [
            f"The data do not support a winner: {functions} {'are' if count > 1 else 'is'} too few for a "
            "test."
        ]
    if unbeaten.is_empty():
        others = rivals["algorithm"][0] if len(rivals) == 1 else f"each of the other {len(rivals)}"
        first = (
            f"On the whole, {leader} is the best: over {functions} it is significantly better than {others}."
        )
    else:
        first = (
            f"The data do not support a winner: over {functions} {leader} has the best mean rank, "
            f"{ranks.min():.2f}, but is not clearly better than {_joined(unbeaten, 'or')}."
        )
    return [first] if own in (None, leader) or len(names) == 2 else [first, _standing_of(str(own), overall)]


def _standing_of(own: str, overall: Overall) -> str:
    rivals = overall.against(own)
    words = {
        "loss": "is significantly better than",
        "win": "is significantly worse than",
        "tie": "cannot be told from",
    }
    parts = [
        f"{said} {_joined(rivals.filter(outcome=outcome)['algorithm'], 'and')}"
        for outcome, said in words.items()
        if outcome in rivals["outcome"]
    ]
    return f"{own} {'; it '.join(parts)}."


def _joined(names: pl.Series, word: str) -> str:
    if len(names) > MAX_NAMES:
        return f"{len(names)} of the others"
    *most, last = names.to_list()
    return f"{', '.join(most)} {word} {last}" if most else str(last)
