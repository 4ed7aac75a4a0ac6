"""An option given as text takes the type of its default."""

import enum

import pytest

import mscbench
from mscbench.experiments.planning.solvers import named_solvers


class Mode(enum.Enum):
    FAST = 1
    SLOW = 2


def solve(
    objective,
    on=True,
    size=5,
    rate=0.5,
    name="a",
    pair=(1, 2),
    mode=Mode.FAST,
    flag: bool | None = None,
    **more,
):
    objective(objective.lower)


def options_of(*texts):
    (solver,) = named_solvers(
        {"algorithms": [solve], "options": [f"solve.{text}" for text in texts]}
    ).values()
    return solver.all_options


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("on=no", False),
        ("on=OFF", False),
        ("on=0", False),
        ("on=yes", True),
        ("flag=no", False),
        ("flag=none", None),
        ("size=1e3", 1000),
        ("size=2.5", 2.5),
        ("size=auto", "auto"),
        ("rate=1", 1.0),
        ("name=1", "1"),
        ("name=1.10", "1.10"),
        ("name=null", None),
        ("pair=3,4.5", (3, 4.5)),
        ("pair=[3,4]", (3, 4)),
        ("mode=slow", Mode.SLOW),
        ("other=7", 7),
    ],
)
def test_the_type_is_the_defaults(text, expected):
    (value,) = options_of(text).values()
    assert (value, type(value)) == (expected, type(expected))


def test_a_word_that_may_be_meant_as_false_is_refused_or_warned_of():
    with pytest.raises(mscbench.InputError, match="true or false"):
        options_of("on=nope")
    for text in ("other=no", "name=false"):
        with pytest.warns(mscbench.Caveat, match="text"):
            options_of(text)


def test_a_text_from_python_or_a_file_takes_it_too():
    seen = []

    def method(objective, archive=True):
        objective([float(archive)])

    mscbench.minimize(
        lambda x: seen.append(x[0]) or 0.0, [(0, 1)], budget=1, method=method, options={"archive": "no"}
    )
    assert seen == [0]
