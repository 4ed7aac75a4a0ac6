"""Where the clients for solvers in other languages are."""

from pathlib import Path

CLIENTS = Path(__file__).parents[1] / "clients"


def clients() -> Path:
    """Return the folder with `mscbench.h` for C and C++, and the functions for Octave and MATLAB.

    Returns:
        The folder, for a compiler's `-I`.
    """
    return CLIENTS
