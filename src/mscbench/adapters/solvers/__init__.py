"""Users' solvers, made to look like ours."""
