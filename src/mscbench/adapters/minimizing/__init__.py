"""`minimize`: one run of a solver on a user's own function, which may be noisy, fail or be interrupted."""
