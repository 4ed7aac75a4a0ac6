"""From runs to numbers: errors, FBTC, sums, running times and scores."""
