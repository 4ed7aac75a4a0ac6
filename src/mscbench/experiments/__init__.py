"""Running experiments: settings become a plan, the plan becomes runs, and the runs go to a folder."""
