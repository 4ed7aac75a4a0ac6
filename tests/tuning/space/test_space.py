import contextlib

from hypothesis import given
from hypothesis import strategies as st

from mscbench.errors import InputError
from mscbench.tuning.search.advisor import _distribution
from mscbench.tuning.space.options import OptionChoices, OptionRange, read_space

SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)
RANGES = st.fixed_dictionaries({"low": SCALARS, "high": SCALARS}, optional={"log": st.booleans()})
ENTRIES = st.recursive(
    SCALARS | RANGES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner)
)


@given(st.dictionaries(st.text(max_size=2), ENTRIES, max_size=2))
def test_any_space_is_refused_in_words_or_suits_optuna(table):
    with contextlib.suppress(InputError):
        for values in read_space(table).values():
            assert _distribution(values) and values.examples()


def test_dotted_names_may_be_bare_and_whole_ends_give_whole_numbers():
    space = read_space(
        {"c": {"voters": {"low": 1, "high": 9}, "tolx": [0.1]}, "phi": {"low": 1, "high": 2.0}}
    )
    assert space == {
        "c.voters": OptionRange(1, 9, False),
        "c.tolx": OptionChoices([0.1]),
        "phi": OptionRange(1, 2.0, False),
    }
    assert [type(space[name].value(1.0)) for name in ("c.voters", "phi")] == [int, float]
