"""Adapters that give users' solvers and other libraries' optimisers the interface of our own solvers."""
