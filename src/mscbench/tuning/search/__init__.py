"""Rounds of trials, with Optuna's advice."""
