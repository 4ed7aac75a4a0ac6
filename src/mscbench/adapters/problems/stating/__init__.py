"""Reading and checking what a user states of a problem: its variables, its constraints, or an ioh problem."""
