"""From settings to a plan, from the plan to runs, and from runs to the results folder."""
