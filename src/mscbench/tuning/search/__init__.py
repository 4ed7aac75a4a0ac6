"""The search, which runs rounds of trials that Optuna proposes."""
