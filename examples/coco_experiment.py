"""A solver in COCO's usual loop, with COCO's own observer: python coco_experiment.py [SOLVER]

The data goes to exdata/, for cocopp or for `mscbench table`.
"""

import sys

import cocoex

import mscbench

BUDGET_PER_DIMENSION = 2000


def main(name: str = "bipop-cma-es") -> None:
    suite = cocoex.Suite("bbob", "year: 2023", "dimensions: 2,3 function_indices: 1,15 instance_indices: 1-3")
    observer = cocoex.Observer("bbob", f"result_folder: {name} algorithm_name: {name}")
    for problem in suite:
        problem.observe_with(observer)
        solver = mscbench.get_solver(
            name, budget=BUDGET_PER_DIMENSION * problem.dimension, seed=problem.index
        )
        solver(problem)  # stops on final_target_hit, and signals its restarts to the observer
        print(problem.id, problem.evaluations, problem.final_target_hit)


if __name__ == "__main__":
    main(*sys.argv[1:])
