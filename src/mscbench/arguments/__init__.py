"""Reading the arguments that flags, experiment files and Python functions share."""
