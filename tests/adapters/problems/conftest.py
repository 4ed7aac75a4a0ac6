import pytest

from mscbench.adapters.problems.pool import maps


@pytest.fixture(autouse=True)
def workers_as_without_openmp(monkeypatch):
    """Start `minimize`'s workers in one way, whichever libraries earlier tests have loaded.

    With OpenMP loaded, each worker would be a new interpreter. No function of these tests uses OpenMP.
    """
    monkeypatch.setattr(maps, "_has_openmp", lambda: False)
