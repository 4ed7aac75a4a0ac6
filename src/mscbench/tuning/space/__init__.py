"""The definition of a tuning: which options are searched, on which problems, and by which measure."""
