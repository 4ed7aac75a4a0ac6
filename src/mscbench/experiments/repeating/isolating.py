"""Measuring whether state in compiled code, or in an object that cannot be copied, reaches the next run.

Where it does, each run gets a new process. That costs a second or two, so all other runs share processes.
"""

from collections.abc import Sequence

from mscbench.errors import warn_caveat
from mscbench.experiments.backends.workers import Workers
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.planning.plan import Batch, Subject, subjects_of
from mscbench.experiments.repeating.replay import cut_short, difference, outcomes_of, was_cut

PROBE_SECONDS = 1.0


def subjects_with_lasting_state(batches: Sequence[Batch], workers: Workers) -> frozenset[Subject]:
    """Return the user's solvers and problems whose runs depend on the runs before them in a process."""
    probes = _probes(batches)
    twice = [batch._replace(trials=batch.trials[:1] * 2, runs_per_process=2) for batch in probes.values()]
    outcomes = outcomes_of(twice, workers) if twice else []
    differing = {
        subject: first
        for subject, first, second in zip(probes, outcomes[::2], outcomes[1::2], strict=True)
        if not _agree(first, second)
    }
    once = [probes[each]._replace(trials=probes[each].trials[:1], runs_per_process=1) for each in differing]
    # Code that differs in a new process too is merely random, and a new process for each run would not help.
    again = outcomes_of(once, workers) if once else []
    found = [
        subject for subject, other in zip(differing, again, strict=True) if _agree(differing[subject], other)
    ]
    for subject in found:
        name = subject if isinstance(subject, str) else f"the problem {probes[subject].problem.name}"
        warn_caveat(
            f"a run with {name} leaves state in compiled code or in an object that cannot be copied, so each "
            "run gets a new process, which takes a second or two. If that state is a random generator, "
            "every run gets the same draws: seed it anew for each run"
        )
    return frozenset(found)


def _probes(batches: Sequence[Batch]) -> dict[Subject, Batch]:
    """Return a short run for each subject that may hide state, if possible one in which nothing else does."""
    probes: dict[Subject, Batch] = {}
    for batch in sorted(batches, key=lambda each: each.solver.may_hide_state and each.problem.may_hide_state):
        for subject, code in zip(subjects_of(batch.series), (batch.solver, batch.problem), strict=True):
            if code.may_hide_state and subject not in probes:  # type: ignore[attr-defined]
                probes[subject] = cut_short(batch, PROBE_SECONDS)
    return probes


def _agree(first: Outcome, second: Outcome) -> bool:
    longer, shorter = sorted((first, second), key=lambda outcome: -getattr(outcome, "evaluations", 0))
    return not difference(longer, shorter, was_cut(shorter, PROBE_SECONDS))
