"""The measures of how runs ended: error statistics and FBTC, on each function and summed."""
