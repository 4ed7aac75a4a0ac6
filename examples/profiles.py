"""From a solver to its profiles over time: our figures, iohinspector's, and a zip for IOHanalyzer."""

from pathlib import Path

import iohinspector

import mscbench


def one_plus_one(objective, rng):
    """A (1+1) evolution strategy that records its step size."""
    step = 50.0
    objective(rng.uniform(objective.lower, objective.upper))
    while not objective.done:
        objective.record(step=step)
        before = objective.best_value
        trial = objective.best_point + step * rng.normal(size=objective.dimension)
        step *= 1.5 if objective(trial.clip(objective.lower, objective.upper)) < before else 0.9


if __name__ == "__main__":
    out = Path("profiles")
    campaign = mscbench.run(
        suite="cec2020", dim=5, functions="basic", runs=7, budget=5000, algorithms=[one_plus_one, "jso"],
        out=out / "results",
    )  # fmt: skip
    results = mscbench.analysis.load(campaign)

    for kind in ("convergence", "recorded"):
        mscbench.plot(results, kind=kind, out=out / f"{kind}.pdf")

    traces = results.traces()
    iohinspector.plot_ecdf(traces, f_min=1e-8, f_max=1e2, file_name=str(out / "ecdf.png"))
    print(iohinspector.get_aocc(iohinspector.transform_fval(traces, 1e-8, 1e2), eval_max=5000))

    (out / "upload.zip").unlink(missing_ok=True)
    print("upload to IOHanalyzer:", mscbench.export(campaign, to="iohanalyzer", out=out / "upload.zip"))
