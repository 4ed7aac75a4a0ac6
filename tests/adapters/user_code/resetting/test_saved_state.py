"""Saving values, and putting them back in place."""

import copy

from hypothesis import given
from hypothesis import strategies as st

import mscbench
from mscbench.adapters.user_code.inspecting.values import digest_of
from mscbench.adapters.user_code.resetting.saved_state import SavedState

containers = st.recursive(
    st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab"), inner, max_size=3),
)


def change_at_random(value, rng):
    """Empty, extend or leave each list and dict within the value."""
    if isinstance(value, dict):
        inner_values = list(value.values())
        extend = value.setdefault
    elif isinstance(value, list):
        inner_values = list(value)
        extend = value.append
    else:
        return
    for inner in inner_values:
        change_at_random(inner, rng)
    change = rng.choice(["empty", "leave", "extend"])
    if change == "empty":
        value.clear()
    elif change == "extend":
        extend("c")


@given(containers, st.randoms(use_true_random=False))
def test_any_change_to_nested_containers_shows_in_the_digest_and_is_put_back(value, rng):
    digest = digest_of(value)
    text = repr(value)
    saved = SavedState([], [value])
    change_at_random(value, rng)
    assert (digest_of(value) == digest) == (repr(value) == text)
    assert saved.restore()
    assert repr(value) == text


@given(containers, containers)
def test_large_containers_share_a_digest_only_if_they_are_equal(first, second):
    one = [first, *range(1000)]
    other = [second, *range(1000)]
    assert digest_of(one) == digest_of(copy.deepcopy(one))
    assert (digest_of(one) == digest_of(other)) == (repr(first) == repr(second))


def test_our_own_problem_is_restored_like_a_users_object():
    problem = mscbench.Problem("p", sum, [(0, 1)])
    saved = SavedState([], [problem])
    vars(problem)["name"] = "changed"
    assert saved.restore()
    assert problem.name == "p"
