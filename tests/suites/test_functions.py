import csv
import gzip
import random
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import cocoex
import ioh
import minionpy
import numpy as np
import pytest

import mscbench
from mscbench.suites.catalog import SUITES
from mscbench.suites.cec.suites import CEC_SUITES


def test_values_equal_the_organisers_in_any_order(reference):
    cases = defaultdict(list)
    with gzip.open(reference / "data/cec-values.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            key = int(row["function"]), int(row["dimension"]), row["suite"]
            cases[key].append(([float(v) for v in row["x"].split()], float(row["f"])))
    official = {(f, d, s.name) for s in CEC_SUITES for f in s.functions for d in s.budgets}
    assert official - set(cases) == {(7, 5, "cec2020")}
    problems = {key: mscbench.get_problem(key[2], key[0], key[1]) for key in official & set(cases)}
    # In sorted order, different suites' functions of one number and dimension follow each other.
    # That is the worst case for minionpy's cache.
    for order in (sorted(problems), random.Random(0).sample(sorted(problems), len(problems))):
        for key in order:
            for x, expected in cases[key]:
                assert problems[key](x) == pytest.approx(expected, rel=1e-12), key


@pytest.mark.parametrize("function", [1, 11])
def test_suites_do_not_share_minionpys_cache(function):
    point = [[1.0] * 10]

    def in_a_new_thread(year):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(getattr(minionpy, f"CEC{year}Functions")(function, 10), point).result()

    ours = {year: SUITES[f"cec{year}"].problem(function).load(10).evaluate for year in (2014, 2017, 2022)}
    for year in (2014, 2017, 2014, 2022, 2017):
        assert ours[year](point) == in_a_new_thread(year)


def test_optima_are_minionpys_and_ids_are_unique():
    ids = []
    for suite in CEC_SUITES:
        functions = getattr(minionpy, f"{suite.name.upper()}Functions")
        assert [problem.optimum for problem in suite.problems] == [
            functions(f, 10).f_opt for f in suite.functions
        ]
        ids += [problem.id for problem in suite.problems]
    assert len(set(ids)) == len(ids) == 82


def test_every_cec_function_has_a_title_of_its_own():
    for suite in CEC_SUITES:
        assert len({problem.title for problem in suite.problems}) == len(suite.functions)
    assert [SUITES["cec2017"].problem(f).title for f in (10, 11, 30)] == [
        "Schwefel",
        "Hybrid 1",
        "Composition 10",
    ]


def test_the_papers_eight_cells_hold_123_functions():
    cells = {"cec2014": 1, "cec2017": 1, "cec2020": 4, "cec2022": 2}
    assert sum(len(SUITES[name].default_functions) * count for name, count in cells.items()) == 123


def test_bbob_is_cocos_current_suite_under_iohs_names():
    bbob = SUITES["bbob"]
    point = [0.3, -1.2, 4.0]
    coco = cocoex.Suite("bbob", "year: 2023", "")
    assert list(bbob.budgets) == coco.dimensions
    seen = []
    for problem in cocoex.Suite("bbob", "year: 2023", "dimensions: 3"):
        seen.append((problem.id_function, problem.id_instance))
        assert bbob.problem(problem.id_function).load(3, problem.id_instance).evaluate(np.array([point])) == [
            problem(point)
        ]
    assert seen == [(f, i) for f in bbob.default_functions for i in bbob.problem(f).default_instances]
    assert [bbob.problem(f).name for f in bbob.functions] == [
        ioh.get_problem(f, 1, 2).meta_data.name for f in range(1, 25)
    ]


@pytest.mark.parametrize(
    ("suite", "function", "dimension", "instance", "choices"),
    [
        ("cec2015", 1, 10, 1, "cec2014, cec2017"),
        ("cec2019", 1, 10, 1, "choose from 9"),
        ("cec2017", 11, 20, 1, "10, 30, 50, 100"),
        ("cec2020", 11, 5, 1, "1-10"),
        ("cec2020", 1, 5, 2, "choose from 1"),
        ("bbob", 25, 5, 1, "1-24"),
        ("bbob", 0, 5, 1, "1-24"),
        ("bbob", 10, 55, 1, "2-54" if sys.platform == "linux" else "2-44"),
        ("bbob", 1, 5, 0, "1-99999"),
    ],
)
def test_what_would_crash_a_library_is_refused(suite, function, dimension, instance, choices):
    with pytest.raises(mscbench.InputError, match=choices):
        mscbench.get_problem(suite, function, dimension, instance=instance)
