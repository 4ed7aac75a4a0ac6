"""Every public argument, result and solver option has a type and a description."""

import dataclasses
import inspect
import re
import typing

import pytest

import mscbench
from mscbench import analysis
from mscbench.algorithms.catalog import BUILT_IN

from helpers import ROOT

PUBLIC = {name: getattr(module, name) for module in (mscbench, analysis) for name in module.__all__}
CLASSES = {
    name: each for name, each in PUBLIC.items() if inspect.isclass(each) and not issubclass(each, Exception)
}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)} | {
    f"{owner}.{name}": method
    for owner, kind in CLASSES.items()
    for name, method in vars(kind).items()
    if inspect.isfunction(method) and (name == "__call__" or not name.startswith("_"))
    if not (owner == "Figure" and hasattr(kind.__base__, name))  # matplotlib describes those
}
MADE_BY_USERS = ("Objective", "Problem", "Suite")


def described(thing, section):
    """Return the names that a section of a docstring describes."""
    text = re.search(rf"(?ms)^{section}:\n(.*?)(?=^\S|\Z)", inspect.getdoc(thing) or "")
    if not text:
        return []
    return re.findall(r"(?m)^    \*{0,2}(\w+): \S", text[1])


@pytest.mark.parametrize("name", [*FUNCTIONS, *MADE_BY_USERS])
def test_each_argument_has_a_type_and_a_description(name):
    thing = FUNCTIONS.get(name) or CLASSES[name]
    arguments = {key: each for key, each in inspect.signature(thing).parameters.items() if key != "self"}
    assert sorted(described(thing, "Args")) == sorted(arguments)
    for argument in arguments.values():
        kinds = [argument.annotation]
        if "| None" in str(argument):
            kinds += typing.get_args(argument.annotation)
        assert typing.Any not in kinds and argument.annotation is not argument.empty, argument


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_result_has_a_type_and_a_description(name):
    result = inspect.signature(FUNCTIONS[name]).return_annotation
    assert result is None or "\nReturns:\n" in inspect.getdoc(FUNCTIONS[name])
    assert result is not typing.Any or name == "Objective.__call__"  # a float or an array, as its argument is
    if str(getattr(result, "__module__", "")).startswith("mscbench"):
        assert result in CLASSES.values()


@pytest.mark.parametrize("name", [name for name, kind in CLASSES.items() if dataclasses.is_dataclass(kind)])
def test_each_field_of_a_result_is_described(name):
    fields = [field.name for field in dataclasses.fields(CLASSES[name]) if not field.name.startswith("_")]
    section = "Attributes"
    if name in MADE_BY_USERS:
        section = "Args"
    assert sorted(described(CLASSES[name], section)) == sorted(fields)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_option_of_a_solver_is_described_in_the_reference(name):
    reference = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    for option in BUILT_IN[name].parameters():
        *outer, field = option.split(".")
        owner = getattr(BUILT_IN[name], outer[0]) if outer else BUILT_IN[name]
        homes = [kind for kind in type(owner).__mro__ if field in described(kind, "Attributes")]
        assert any(f"{kind.__module__}.{kind.__name__}\n" in reference for kind in homes), option


def test_the_manual_lists_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [name for name in PUBLIC if not re.search(rf"`(mscbench\.)?{name}`", page)] == []
