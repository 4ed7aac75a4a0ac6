"""`minimize`: one run of a solver on a user's own function, with checkpoints and care for noise."""
