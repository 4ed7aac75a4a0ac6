"""Adapters that connect ioh, cocoex, scipy and users' code to our `Objective` and our solvers."""
