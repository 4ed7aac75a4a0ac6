import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mscbench import Caveat, InputError, analysis
from mscbench.analysis.measures.final_errors.per_function import fbtc_interval
from mscbench.analysis.printing.formats import render
from mscbench.analysis.printing.long import LongTable
from mscbench.logs.readers.formats.tables.layout import COLUMNS

from helpers import cli, csv_rows, made_up_run, store

pytestmark = pytest.mark.filterwarnings("ignore::mscbench.Caveat")


def runs_of(algorithm, function, errors, budget=50_000, suite="cec2020", first_seed=0):
    rows = [
        (suite, 5, budget, algorithm, function, seed, float(e)) for seed, e in enumerate(errors, first_seed)
    ]
    return pl.DataFrame(rows, schema=COLUMNS, orient="row")


def frame(*parts):
    return pl.concat(runs_of(*part) for part in parts)


@given(
    st.lists(st.floats(0, 200) | st.sampled_from([*np.logspace(2, -8, 51), 1e-8, 100 + 1e-10]), min_size=1)
)
def test_fbtc_counts_pairs(errors):
    pairs = [(0 if e <= 1e-8 else e) <= target for e in errors for target in np.logspace(2, -8, 51)]
    assert analysis.fbtc(errors) == pytest.approx(np.mean(pairs), abs=1e-15)


def test_statistics_are_of_floored_errors_from_polars_or_pandas():
    runs = runs_of("A", 1, [5e-9, 1, 2, 9])
    for given_frame in (runs, runs.to_pandas()):
        row = analysis.by_function(given_frame).row(0)
        assert row[5:] == pytest.approx((4, 3, 1.5, 0, 9, np.std([0, 1, 2, 9], ddof=1), 77 / 204, 77 / 204))


def test_the_envelope_is_taken_per_function_and_then_summed():
    runs = frame(("A", 1, [0], 1000), ("A", 2, [500], 1000), ("A", 1, [500], 50_000), ("A", 2, [0], 50_000))
    assert analysis.by_function(runs).sort("function", "budget")["fbtc_envelope"].to_list() == [1, 1, 0, 1]
    assert analysis.by_budget(runs).select("budget", "fbtc", "fbtc_envelope").rows() == [
        (1000, 1, 1),
        (50_000, 1, 2),
    ]
    assert analysis.by_class(runs).select("fbtc", "fbtc_envelope").rows() == [(1, 2)]
    assert analysis.by_class(runs, budget="200D").select("fbtc", "fbtc_envelope").rows() == [(1, 1)]
    with pytest.raises(InputError, match="choose from 1e3, 5e4"):
        analysis.by_class(runs, budget=7)


def test_the_bootstrap_interval_agrees_with_scipys():
    samples = [np.random.default_rng(seed).integers(0, 52, 51) for seed in range(3)]
    theirs = stats.bootstrap(
        samples, lambda *s, axis: sum(x.mean(axis) for x in s) / 51, method="percentile", rng=0
    )
    assert fbtc_interval([list(sample) for sample in samples]) == pytest.approx(
        theirs.confidence_interval, abs=0.015
    )


def test_missing_functions_are_left_out_for_all_and_said():
    with pytest.warns(Caveat, match="missing from B, and so left out: cec2020 D=5 f2"):
        table = analysis.by_class(frame(("A", 1, [1]), ("A", 2, [10]), ("B", 1, [2])))
    assert table.select("mean", "functions").rows() == [(1, 1), (2, 1)]
    with pytest.warns(Caveat, match="share no function"):
        table = analysis.by_class(frame(("A", 1, [1]), ("B", 2, [2])))
    assert "**" not in render(LongTable(table, ["class"]), "markdown")


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (frame(("A", 1, [1, 1]), ("B", 1, [2])), "unequal: A 2; B 1"),
        (frame(("A", 1, [1]), ("B", 1, [2], 99)), "no runs of B"),
        (frame(("A", 1, [1], 99)), "taken at 99 evaluations"),
        (frame(("A", 1, [1])), "no runs on f2-10"),
    ],
)
def test_other_differences_are_said(runs, message):
    with pytest.warns(Caveat, match=message):
        analysis.by_dimension(runs)


@given(st.lists(st.integers(-3, 4), min_size=1, max_size=9))
def test_the_signed_rank_test_equals_an_enumeration_of_signs(differences):
    row = analysis.significance(
        frame(("A", 1, [10] * len(differences)), ("B", 1, np.add(10, differences)))
    ).row(0, named=True)
    nonzero = np.array([d for d in differences if d])
    ranks = stats.rankdata(abs(nonzero))
    sums = [abs(ranks @ signs) for signs in itertools.product((-1, 1), repeat=len(ranks))]
    assert (row["test"], row["p_value"]) == (
        "wilcoxon",
        pytest.approx(np.mean(np.array(sums) >= abs(ranks @ np.sign(nonzero)))),
    )


def test_tests_equal_scipy_and_are_adjusted_within_a_cell_for_each_algorithm():
    rng = np.random.default_rng(0)
    base = {f: 5 + rng.random(30) for f in range(1, 5)}
    other = {
        f: base[f] + rng.normal(shift, 0.1, 30) for f, shift in zip(base, (-0.2, 0.2, 0.03, 0), strict=True)
    }
    runs = frame(
        *[(name, f, errors[f]) for name, errors in (("ref", base), ("B", other), ("C", base)) for f in base]
    )
    tests = analysis.significance(runs.sample(fraction=1, shuffle=True, seed=1), "REF")
    p = np.array([stats.wilcoxon(other[f], base[f], method="exact").pvalue for f in base])
    adjusted = [min(4 * q / (p <= q).sum() for q in p if q >= value) for value in p]
    assert tests.filter(algorithm="B")["p_value"].to_list() == pytest.approx(p)
    assert tests.filter(algorithm="B")["p_adjusted"].to_list() == pytest.approx(adjusted)
    assert tests.filter(algorithm="B")["outcome"].to_list()[:2] == ["win", "loss"]
    assert analysis.win_tie_loss(runs, "ref").filter(algorithm="C").row(0)[-3:] == (0, 4, 0)


def test_unpaired_runs_get_mann_whitney():
    a, b = [1, 2, 3, 4, 5, 9], [6, 7, 8, 10, 11, 12]
    runs = pl.concat(
        [
            frame(("A", 1, a), ("A", 2, [0, 1e-9])),
            runs_of("B", 1, b, first_seed=3),
            runs_of("B", 2, [0, 0], first_seed=9),
        ]
    )
    assert analysis.significance(runs).select("test", "p_value", "outcome").rows() == [
        ("mann-whitney", stats.mannwhitneyu(a, b).pvalue, "loss"),
        ("mann-whitney", 1, "too few runs"),
    ]


def test_friedman_ranks():
    means = {"A": [1, 1, 1, 5], "B": [2, 3, 1, 6], "C": [3, 2, 4, 7]}
    table = analysis.friedman_ranks(
        frame(*[(name, f, [e]) for name in means for f, e in enumerate(means[name], 1)])
    )
    assert table["mean_rank"].to_list() == [4.5 / 4, 8.5 / 4, 11 / 4]
    assert table["p_value"][0] == pytest.approx(stats.friedmanchisquare(*means.values()).pvalue)
    assert (
        analysis.friedman_ranks(frame(*[(name, 1, [0]) for name in means]))
        .select("mean_rank", "p_value")
        .rows()
        == [(2, 1)] * 3
    )


def test_the_cross_check_names_the_pairs_that_disagree():
    errors = {"cec2020": (0, 1, 50), "bbob": (1, 0, 50)}
    runs = frame(
        *[
            (name, 1, [e], 50_000, suite)
            for suite in errors
            for name, e in zip("ABC", errors[suite], strict=True)
        ]
    )
    assert analysis.by_suite(runs)["rank"].to_list() == [2, 1, 3, 1, 2, 3]
    assert analysis.suite_agreement(runs).rows() == [("cec2020", 3, pytest.approx(0.5), "A > B")]


def test_cycle_anatomy(tmp_path):
    names = ("cycles_c", "cycles_b", "seeded_by", "refinement_evaluations", "error_before_refinement")
    details = [(2, 1, 1, 1000, 10.0), (2, 2, 2, 2000, 1e-2), (3, 3, 2, 5000, 1e-6)]
    runs = [
        made_up_run(seed, [(1, 0.0)], details=dict(zip(names, d, strict=True)))
        for seed, d in enumerate(details)
    ]
    assert analysis.cycle_anatomy(analysis.load(store(tmp_path, runs))).row(0)[5:] == pytest.approx(
        (3, 2, 2, 2 / 3, 1 / 3, 0.04, 6)
    )


# Table 3 of Nedanovski, Nenov and Pilev (2026), in its column order.
PAPER_ORDER = ["MSC-CMA-ES", "BIPOP-CMA-ES", "ARRDE", "j2020", "jSO", "L-SRTDE", "NL-SHADE-RSP"]
PAPER_CLASSES = {
    ("basic", "mean"): (221.10, 313.02, 312.15, 301.22, 345.24, 220.98, 406.37),
    ("basic", "median"): (138.79, 231.64, 249.80, 251.47, 337.87, 194.11, 437.91),
    ("basic", "best"): (36.71, 15.13, 55.71, 25.87, 110.91, 103.89, 93.98),
    ("basic", "fbtc"): (25.46, 29.85, 29.64, 27.04, 28.35, 28.96, 30.63),
    ("hybrid", "mean"): (265.11, 357.75, 63.74, 254.48, 39.89, 58.17, 524.30),
    ("hybrid", "median"): (294.35, 315.70, 36.06, 180.99, 39.38, 33.26, 377.36),
    ("hybrid", "best"): (12.09, 6.54, 1.33, 27.70, 3.22, 2.83, 9.28),
    ("hybrid", "fbtc"): (8.01, 8.60, 14.47, 12.25, 15.20, 12.40, 12.90),
    ("composition", "mean"): (5292.49, 7991.12, 6029.94, 7346.77, 8749.36, 41325.87, 6799.60),
    ("composition", "median"): (5543.97, 8102.51, 6249.91, 7312.22, 8848.94, 9320.80, 6954.21),
    ("composition", "best"): (3008.56, 4668.57, 3211.60, 4795.82, 7962.90, 7596.05, 4037.85),
    ("composition", "fbtc"): (9.69, 3.56, 5.52, 5.17, 2.26, 2.15, 8.45),
}


def test_the_published_runs_give_the_papers_tables(reference):
    source = reference / "data/published-runs.csv.gz"
    rows = {
        (row["class"], row["algorithm"]): row
        for row in csv_rows(cli("table", source, "--by", "class", "--format", "csv").stdout)
    }
    for (kind, measure), printed in PAPER_CLASSES.items():
        assert [float(rows[kind, name][measure]) for name in PAPER_ORDER] == pytest.approx(printed, abs=0.015)
    results = analysis.load(source)
    msc = analysis.by_dimension(results).filter(algorithm="MSC-CMA-ES")
    assert msc["mean"].to_list() == pytest.approx([74.37, 4400.09, 280.88, 1023.37], abs=0.015)
    f9 = analysis.by_function(results).filter(
        suite="cec2017", algorithm="MSC-CMA-ES", function=9, budget=10**6
    )
    assert f9.select("fbtc", "fbtc_envelope").row(0) == pytest.approx((0.7170, 0.7424), abs=5e-5)


def test_the_best_is_bold_and_names_stay_text():
    name = "=a_b|<i>&\\x{%}$\n"
    table = LongTable(
        analysis.by_class(frame((name, 1, [1, 3]), ("B", 1, [0.5, 9]))).select(
            "class", "algorithm", "mean", "best"
        ),
        ["class"],
    )
    assert render(table, "markdown").splitlines()[2:] == [
        r"| basic | =a_b\|&lt;i&gt;&amp;\\x{%}\$  | **2.00** | 1.00 |",
        "| basic | B | 4.75 | **0.50** |",
    ]
    latex = render(table, "latex", ["a note^^M\\input x"]).splitlines()
    assert latex[:3] == [r"% a note  M\input x", r"\begin{tabular}{llrr}", r"\toprule"]
    escaped = r"=a\_b\textbar{}\textless{}i\textgreater{}\&\textbackslash{}x\{\%\}\$ "
    assert latex[5].split(" & ") == ["basic", escaped, r"\textbf{2.00}", r"1.00 \\"]
    assert csv_rows(render(table, "csv"))[0]["algorithm"].startswith("'=a_b")
    assert len(render(table, "text").splitlines()) == 3
