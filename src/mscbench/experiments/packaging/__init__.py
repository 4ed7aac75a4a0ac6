"""The supplement for a journal: the runs, their source, and the means to make them again."""
