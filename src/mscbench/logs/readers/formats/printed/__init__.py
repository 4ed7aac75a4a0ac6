"""Reading the tables of means and standard deviations that papers print, named as `summary:FILE`."""
