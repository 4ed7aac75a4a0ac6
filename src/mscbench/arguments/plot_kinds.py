"""The kinds of figure. This file imports nothing heavy, since `--help` lists them."""

WIDTHS = {"column": 3.4, "page": 7.0}  # inches

# Each is drawn by `mscbench.analysis.plot_KIND`, with underscores.
PLOT_KINDS = (
    "convergence",
    "fixed-target",
    "ecdf",
    "eaf",
    "tournament",
    "data-profile",
    "performance-profile",
    "scaling",
    "recorded",
    "envelope",
    "final-errors",
    "critical-difference",
    "sensitivity",
)
