"""Making the runs of built-in solvers on built-in problems in the process of the test."""

import itertools
import pickle

from mscbench.experiments.backends.local import LocalWorkers
from mscbench.experiments.executing.one_run import execute

OUR_KINDS = {"minion", "bipop-cma-es", "msc-cma-es", "msc-plus"}


class BuiltInsInProcess(LocalWorkers):
    """Workers that start no process until a run has other code than ours in it, or a time limit."""

    def run(self, parcels, runs, stop):
        for parcel in parcels:
            if needs_a_process(parcel.batch):
                yield from super().run(itertools.chain([parcel], parcels), runs, stop)
                return
            for trial in parcel.batch.trials:
                if stop.is_set():
                    return
                solver = pickle.loads(parcel.solver)
                problem = pickle.loads(parcel.problem)
                yield [execute(parcel.batch._replace(solver=solver, problem=problem), trial)]


def needs_a_process(batch):
    is_ours = batch.identity.kind in OUR_KINDS and batch.description.is_built_in
    return not is_ours or batch.timeout is not None
