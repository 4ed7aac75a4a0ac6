"""One run of MSC-CMA-ES: cycles of Phase 0 and Phase 1, then the refinement (Algorithm 3)."""

import itertools

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.cma.engine import Stops
from mscbench.algorithms.cma.running import run_until_stop, start_engine
from mscbench.algorithms.msc.anatomy import Anatomy, BasinVisit, Cycle, Restart
from mscbench.algorithms.msc.basins import Basin, initial_sigma, kept_basins, population_size
from mscbench.algorithms.msc.config import Configuration
from mscbench.algorithms.msc.cutting import component_roots
from mscbench.algorithms.msc.design import Sample, evaluate_design
from mscbench.algorithms.msc.options import MscOptions
from mscbench.algorithms.msc.refinement import ONLY_NO_EFFECT_STOPS, refinement_population, refinement_sigma
from mscbench.algorithms.msc.schedule import admits_cycle, admits_refinement, affordable_sample_size
from mscbench.algorithms.msc.staircase import select_phi
from mscbench.algorithms.msc.vote import Tracker
from mscbench.arrays import Floats
from mscbench.objectives.constrained import INFEASIBLE
from mscbench.objectives.objective import Objective

# At this spread of the sample's values, relative tolerances equal the paper's absolute ones.
REFERENCE_SPREAD = 1e4


class Search:
    def __init__(self, options: MscOptions, objective: Objective, seed: int) -> None:
        self.options = options
        self.objective = objective
        self.box = StandardBox(objective)
        self.rng = np.random.default_rng(seed)
        self.main_budget = options.main_budget(objective.budget)
        self.anatomy = Anatomy(
            objective.budget,
            affordable_sample_size(options.sample_size, self.main_budget, objective.dimension),
        )
        self.value_unit = 1.0 if options.tolerances == "absolute" else 0.0

    def run(self) -> Anatomy:
        self._run_cycles()
        self.anatomy.value_before_refinement = self.objective.best_value
        if self.options.refinement and admits_refinement(self.objective.remaining, self.objective.dimension):
            self._refine()
        return self.anatomy

    def _run_cycles(self) -> None:
        objective, options, size = self.objective, self.options, self.anatomy.sample_size
        for number in itertools.count():
            turn = number % len(options.schedule)
            cycle = Cycle(kind=options.schedule[turn], reused_sample=options.reuse_sample and turn > 0)
            remaining = self.main_budget - objective.evaluations
            admitted = admits_cycle(remaining, objective.dimension, 0 if cycle.reused_sample else size)
            # The first cycle always runs, since its sample was already shrunk to fit the budget.
            if objective.done or (number > 0 and not admitted):
                return
            self.anatomy.cycles.append(cycle)
            best_before = objective.best_value
            if not cycle.reused_sample:
                sample = evaluate_design(self.box, size, self.rng)
                ceiling = INFEASIBLE if objective.has_constraints else np.inf
                self.value_unit = self.value_unit or sample.value_spread(ceiling) / REFERENCE_SPREAD
                if number == 0 and options.tolerances == "absolute" and not objective.done:
                    self.anatomy.is_too_flat = sample.value_spread() < options.c.population_range
            if not objective.done:
                config = (options.c if cycle.kind == "C" else options.b).for_sample_size(size)
                self._restart_in_basins(cycle, sample, self._find_basins(cycle, sample, config), config)
            if objective.best_value < best_before:
                self.anatomy.seeded_by = cycle.kind

    def _find_basins(self, cycle: Cycle, sample: Sample, config: Configuration) -> list[Basin]:
        """Return the sample's basins, and record them in `cycle` (Phase 0)."""
        cycle.phi = self.options.phi or select_phi(sample.tree, config)
        roots = component_roots(sample.tree, cycle.phi, config)
        basins = kept_basins(roots, config.min_basin_size)
        cycle.basins = [
            BasinVisit(
                root, len(members), self.box.to_problem(sample.points[root]), float(sample.values[root])
            )
            for root, members in basins
        ]
        if self.objective.dimension == 2:
            cycle.sample, cycle.roots = self.box.to_problem(sample.points), roots
        return basins

    def _restart_in_basins(
        self, cycle: Cycle, sample: Sample, basins: list[Basin], config: Configuration
    ) -> None:
        """Run a CMA-ES in each basin that is not excluded (Phase 1). A cycle may have no basin at all."""
        if not basins:
            return
        options, dimension = self.options, self.objective.dimension
        tracker = Tracker(sample.unit, basins, config.voters)
        stops = Stops(
            tolx=config.tolx,
            tolfun=config.tolfun * self.value_unit,
            tolfunhist=Stops.tolfunhist * self.value_unit,
            population_range=config.population_range * self.value_unit,
        )
        for (root, members), visit in zip(basins, cycle.basins, strict=True):
            if self.objective.done or self.objective.evaluations >= self.main_budget:
                return
            x0 = sample.points[root]
            if options.uniform_starts:
                x0 = self.rng.uniform(-HALF_WIDTH, HALF_WIDTH, dimension)
            visit.excluded = options.exclusion and tracker.is_excluded(x0)
            if visit.excluded:
                continue
            sigma0 = options.sigma0 or initial_sigma(sample.points[members], sample.values[members], config)
            population = options.population or population_size(len(members), dimension, config)
            visit.restart = self._run_cma(x0, sigma0, population, stops, self.main_budget)
            visit.converged_into = tracker.converged_at(self.box.from_problem(visit.restart.x))

    def _refine(self) -> None:
        dimension = self.objective.dimension
        restarts = [restart for cycle in self.anatomy.cycles for restart in cycle.restarts]
        self.anatomy.refinement = self._run_cma(
            self.box.from_problem(self.objective.best_point),
            refinement_sigma(restarts, dimension, self.options.c),
            refinement_population(dimension),
            ONLY_NO_EFFECT_STOPS,
            self.objective.budget,
        )

    def _run_cma(self, x0: Floats, sigma0: float, population: int, stops: Stops, limit: int) -> Restart:
        before = self.objective.evaluations
        engine = start_engine(self.options.engine, x0, sigma0, population, stops, self.rng)
        stop, point, value = run_until_stop(engine, self.box, limit)
        return Restart(
            x0=self.box.to_problem(x0),
            sigma0=sigma0,
            population=population,
            evaluations=self.objective.evaluations - before,
            stop=stop,
            x=self.box.to_problem(point),
            value=value,
            sigma=engine.sigma,
        )
