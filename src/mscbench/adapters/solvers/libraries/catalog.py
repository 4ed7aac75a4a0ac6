"""The table of the libraries whose optimisers can be named as `LIBRARY:NAME`."""

from typing import NamedTuple


class Library(NamedTuple):
    """The package that must be installed to use a library's optimisers."""

    distribution: str
    requirement: str = ""  # for pip, where that is more than the distribution


# Each library has a module `of_NAME` in this package, which is an `Adapter`.
LIBRARIES = {
    "scipy": Library("scipy"),
    "pycma": Library("cma"),
    "modcma": Library("modcma"),
    "nevergrad": Library("nevergrad"),
    "mealpy": Library("mealpy", "mealpy==3.0.2"),
    "pymoo": Library("pymoo"),
    "nlopt": Library("nlopt"),
    "pygmo": Library("pygmo"),
}
