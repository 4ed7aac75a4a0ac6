"""The measures of runs: errors, target coverage (FBTC), sums, running times and scores."""
