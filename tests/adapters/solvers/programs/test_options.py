"""A program gets its options as they were typed."""

import math
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mscbench
from mscbench import InputError
from mscbench.adapters.solvers.programs.options import Option
from mscbench.arguments.notation import OptionText
from mscbench.experiments.planning.solvers import named_solvers

from helpers import cli, objective_of, sphere

# What is typed, and the number that the program gets beside that text.
TYPED = {
    "none": math.nan,
    "None": math.nan,
    "null": math.nan,
    "": math.nan,
    "rand/1/bin": math.nan,
    "[1,  2]": math.nan,
    "a=b": math.nan,
    "true": 1,
    "FALSE": 0,
    "1e3": 1000,
    "007": 7,
    "1.10": 1.1,
    "+5": 5,
    "inf": math.inf,
    "9" * 400: math.inf,
}
ECHO_IN_C = r"""
    #include "mscbench.h"
    int main(int count, char **names) {
        mscbench_run *run = mscbench_open();
        FILE *seen = fopen("seen", "a");
        double x[2] = {0, 0}, value;
        for (int i = 1; i < count; i++) fprintf(seen, "%s\n", mscbench_text_option(run, names[i], "not set"));
        fclose(seen);
        x[0] = strlen(mscbench_text_option(run, names[1], ""));
        for (;;) mscbench_evaluate(run, x, 1, &value);
    }
"""
ECHO_IN_OCTAVE = r"""
    run = mscbench_open();
    seen = fopen('seen', 'a');
    for i = 1:COUNT
        fprintf(seen, '%s\n', run.option(sprintf('o%d', i), 'not set'));
    end
    fclose(seen);
    run.f([0, 0]);
"""
RUN = [
    "run",
    "--suite=bbob",
    "--dim=2",
    "--functions=1",
    "--instances=1",
    "--budget=1",
    "--jobs=1",
    "--out=r",
]
PYTHON = f'P=program:"{sys.executable}" -c pass'


def seen():
    return Path("seen").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("language", ["c", "octave"])
def test_each_text_arrives_as_it_was_typed(request, language):
    names = [f"o{number}" for number in range(1, len(TYPED) + 2)]
    if language == "c":
        command = " ".join([request.getfixturevalue("build")("echo.c", ECHO_IN_C), *names])
    else:
        command = request.getfixturevalue("octave")(ECHO_IN_OCTAVE.replace("COUNT", str(len(names))))
    options = [f"P.{name}={text}" for name, text in zip(names, TYPED, strict=False)]
    solver = named_solvers({"algorithms": f"P={command}", "options": options})["P"]
    solver.run(objective_of(sphere, 2, 1), 0)
    assert seen() == [*TYPED, "not set"]


@pytest.mark.parametrize(("text", "number"), TYPED.items(), ids=range(len(TYPED)))
def test_a_text_that_spells_a_number_is_also_that_number(text, number):
    assert Option.of("x", OptionText(text)).number == pytest.approx(number, nan_ok=True)


@given(st.text(alphabet="0123456789.eE+-_[]{},: nulotrfasNI", max_size=8))
def test_no_text_without_quotes_is_changed_or_lost(text):
    option = Option.of("x", OptionText(text))
    assert option.text == text and option.value is not None


def test_values_from_python_keep_their_meaning():
    given = [None, "none", True, 1e3, 7]
    options = [Option.of("x", value) for value in given]
    assert [option.value for option in options] == given
    assert [option.text for option in options[1:]] == ["none", "true", "1000.0", "7"]


def test_the_labels_of_a_grid_show_texts_as_typed_and_numbers_by_value():
    solvers = named_solvers({"algorithms": PYTHON, "grid": ['P.x=none,ipop,1e3,"",007']})
    assert list(solvers) == ["P (x=none)", "P (x=ipop)", "P (x=1000.0)", "P (x=)", "P (x=7.0)"]


def test_two_spellings_of_a_number_are_two_variants_only_in_quotes():
    with pytest.raises(InputError, match=r"twice, as P \(x=1.1\).*double quotes"):
        named_solvers({"algorithms": PYTHON, "grid": ["P.x=1.1,1.10"]})
    solvers = named_solvers({"algorithms": PYTHON, "grid": ['P.x="1.1","1.10"']})
    assert [solver.options["x"].text for solver in solvers.values()] == ["1.1", "1.10"]


@pytest.mark.slow
def test_verify_and_resuming_know_the_spelling(build):
    run = [*RUN, "--algorithms", f"P={build('echo.c', ECHO_IN_C)} x"]
    cli(*run, "--set", "P.x=1.10")
    assert "1 agree" in cli("verify", "r", "--trust-code", "--jobs=1").stdout
    assert set(seen()) == {"1.10"}
    refusal = cli(*run, "--set", "P.x=1.1", "--runs", 2, status=2).stderr
    assert "changed: the text of its option x" in refusal


def test_minionpy_gets_the_word_none():
    solvers = named_solvers({"algorithms": "DE=minion:DE", "options": ["DE.bound_strategy=none"]})
    assert solvers["DE"].options == {"bound_strategy": "none"}


def test_minimize_hands_on_a_text(build):
    method = build("echo.c", ECHO_IN_C) + " x"
    mscbench.minimize(sphere, [(0, 9)] * 2, method=method, budget=1, options={"x": "none"})
    assert seen() == ["none"]
