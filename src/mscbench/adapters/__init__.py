"""ioh, cocoex, scipy and users' code on one side; `Objective` and the solvers on the other."""
