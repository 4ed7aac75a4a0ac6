"""A solver of your own. Name it as --algorithms examples/random_search.py:random_search"""


def random_search(objective, rng, batch: int = 100) -> None:
    """The objective counts, keeps the best point, and ends the run at the budget or the target."""
    while not objective.done:
        objective(rng.uniform(objective.lower, objective.upper, (batch, objective.dimension)))
