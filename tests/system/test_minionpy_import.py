import textwrap

import pytest

from helpers import python

SHARED = """
from mscbench.system.minionpy_import import interpreter_state, load_minionpy
{statement}
print(sum(str(key).startswith("__pybind11_internals") for key in interpreter_state()))
"""


@pytest.mark.parametrize(("statement", "shared"), [("import minionpy", "1"), ("load_minionpy()", "0")])
def test_minionpy_leaves_nothing_for_other_modules_to_share(statement, shared):
    assert python("-c", SHARED.format(statement=statement)).stdout.strip() == shared


@pytest.mark.parametrize("before", ["", pytest.param("import matplotlib.ft2font", marks=pytest.mark.slow)])
def test_plotting_works_after_a_run_of_a_baseline(before):
    program = f"""
        {before}
        import mscbench
        mscbench.minimize(sum, [(0, 1)] * 2, method="jso", budget=200)
        import matplotlib.pyplot, matplotlib.ft2font
        print(hasattr(matplotlib.ft2font, "nothing"))
    """
    assert python("-c", textwrap.dedent(program)).stdout.strip() == "False"
