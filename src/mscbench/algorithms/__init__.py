"""The solvers. Each sees an `Objective` and nothing of suites, files, ioh or COCO."""
