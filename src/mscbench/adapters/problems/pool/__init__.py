"""Evaluating a user's function side by side, for `minimize(workers=...)`."""
