"""The measures of runs: final errors, their course over time, competitions' scores and what they spent."""
