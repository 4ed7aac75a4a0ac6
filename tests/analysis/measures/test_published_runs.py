"""The published runs of the MSC-CMA-ES paper give its tables."""

import pytest

import mscbench
from mscbench import analysis

from helpers import csv_rows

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


@pytest.fixture(scope="module")
def published(reference):
    return analysis.load(reference / "data/published-runs.csv.gz")


def test_the_sums_over_each_class(published):
    text = mscbench.table(published, by="class").render("csv")
    rows = {(row["class"], row["algorithm"]): row for row in csv_rows(text)}
    for (kind, measure), printed in PAPER_CLASSES.items():
        assert [float(rows[kind, name][measure]) for name in PAPER_ORDER] == pytest.approx(printed, abs=0.015)


def test_the_sums_over_each_dimension(published):
    msc = analysis.by_dimension(published).filter(algorithm="MSC-CMA-ES")
    assert msc["mean"].to_list() == pytest.approx([74.37, 4400.09, 280.88, 1023.37], abs=0.015)


def test_an_envelope_above_its_fbtc(published):
    functions = analysis.by_function(published)
    f9 = functions.filter(suite="cec2017", algorithm="MSC-CMA-ES", function=9, budget=10**6)
    assert f9.select("fbtc", "fbtc_envelope").row(0) == pytest.approx((0.7170, 0.7424), abs=5e-5)


@pytest.mark.parametrize(("tolerance", "outcome"), [(None, "win"), (0, "loss")])
def test_arrde_does_not_lose_on_last_digits(published, tolerance, outcome):
    results = published.narrow(suite="cec2017", dim=10, algorithms="ARRDE,jSO")
    tests = analysis.significance(results, "jSO", tolerance=tolerance)
    assert tests.filter(function=28)["outcome"].item() == outcome
