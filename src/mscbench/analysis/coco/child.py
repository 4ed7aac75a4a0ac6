"""The program of the child process that runs cocopp.

It runs in a scratch folder that holds the data, and its one argument is a JSON request.
"""

import functools
import json
import math
import sys
import urllib.request
import warnings
from pathlib import Path
from typing import Any

import platformdirs

from mscbench.logs.readers.files.archives import unpack

ARCHIVE_LIST = "/coco_archive_definition.txt"
MAX_DIMENSIONS = 6
OUTPUT = "pages"
REFERENCE_FILE = "reference.json"
SUMMARY_TARGETS = (1e-1, 1e-4, 1e-8)
PROGRESS = "progress: "


def import_cocopp_offline(cache: Path) -> Any:
    """Import cocopp without letting it reach the network.

    As it loads, cocopp would otherwise download the lists of its archives, without a time-out.
    """

    def answer_offline(url: str, filename: str) -> None:
        # Each list is given as empty, since cocopp's own way of going on without one fails on Windows.
        if not url.endswith(ARCHIVE_LIST):
            raise OSError(f"cocopp is kept offline: {url}")
        Path(filename).write_text("[]", encoding="ascii")

    originals = urllib.request.urlretrieve, platformdirs.user_cache_dir
    # cocopp keeps its own reference to `urlretrieve`, so it stays offline after that is restored.
    urllib.request.urlretrieve = answer_offline  # type: ignore[assignment]
    platformdirs.user_cache_dir = lambda *_, **__: str(cache)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import cocopp
    finally:
        urllib.request.urlretrieve, platformdirs.user_cache_dir = originals
    return cocopp


def teach_suite(cocopp: Any, request: dict[str, Any], folder: Path) -> None:
    """Give cocopp another suite's functions, classes and dimensions in place of BBOB's."""
    testbeds, lists, present = cocopp.testbedsettings, cocopp.pproc.DataSetList, request["dimensions"]
    names = {number: title for number, title, _ in request["functions"]}
    classes = {number: kind for number, _, kind in request["functions"]}
    (folder / "names.txt").write_text("".join(f"{f} {name}\n" for f, name in names.items()))
    dimensions = sorted([*present, *[d for d in (2, 3, 5, 10, 20, 40) if d not in present]][:MAX_DIMENSIONS])
    settings = testbeds.GECCOBBOBTestbed.settings | {
        "name": request["suite"],
        "info_filename": str(folder / "names.txt"),
        "flex_navigation_json_file": "",
        "short_names": names,
        "dimensions_to_display": tuple(dimensions),
        "functions_with_legend": (min(names), max(names)),
        "last_function_number": max(names),
        "reference_algorithm_filename": "",
        "reference_algorithm_displayname": "",
        "plots_on_main_html_page": [f"pprldmany_{d:02d}D_noiselessall.svg" for d in present],
    }

    def initialise(self: Any, target_values: Any) -> None:
        vars(self).update(settings)
        self.instantiate_attributes(target_values)

    def by_class(self: Any) -> dict[str, Any]:
        groups: dict[str, Any] = {}
        for data in self:
            groups.setdefault(classes[data.funcId], lists()).append(data)
        return {name: groups[name] for name in classes.values() if name in groups}

    testbeds.TaughtTestbed = type("TaughtTestbed", (testbeds.Testbed,), {"__init__": initialise})
    testbeds.suite_to_testbed[request["suite"]] = "TaughtTestbed"
    lists.dictByFuncGroupSingleObjective = by_class
    lists.getFuncGroups = lambda self: {name: f"{name.capitalize()} functions" for name in by_class(self)}


def _report_figures() -> None:
    """Print a line of progress for each saved figure, since cocopp is silent for minutes at a time."""
    from matplotlib.figure import Figure

    save, count = Figure.savefig, 0

    @functools.wraps(save)
    def counting(*arguments: Any, **keywords: Any) -> None:
        nonlocal count
        save(*arguments, **keywords)
        count += 1
        print(f"\n{PROGRESS}{count} figure files written", flush=True)

    Figure.savefig = counting  # type: ignore[method-assign]


def _use_own_copy_of_reference(cocopp: Any, settings: dict[str, Any], folder: Path) -> None:
    """Unpack the reference algorithm's data (best-2009) into `folder`, and point cocopp there.

    cocopp would unpack it inside its own installation, which may be read-only.
    """
    archive = Path(cocopp.toolsdivers.path_in_package(settings["reference_algorithm_filename"]))
    unpack(archive, archive.name, folder)
    settings["reference_algorithm_filename"] = str(folder)


def _best_2009(cocopp: Any) -> list[tuple[int, int, list[float]]]:
    """Return the dimension, function and ERTs to the `SUMMARY_TARGETS` of BBOB's reference algorithm."""
    cocopp.config.config("bbob")
    reference = cocopp.bestalg.load_reference_algorithm(
        cocopp.testbedsettings.current_testbed.reference_algorithm_filename
    )
    return [
        (
            int(dimension),
            int(function),
            [float(e) if e > 0 else math.inf for e in data.detERT(SUMMARY_TARGETS)],
        )
        for (dimension, function), data in reference.items()
    ]


def main() -> int:
    request = json.loads(sys.argv[1])
    here = Path.cwd()
    cocopp = import_cocopp_offline(here / "cache")
    present = request["dimensions"]
    # By default cocopp draws D = 5 and 20, whatever was run. Its LaTeX captions need exactly two.
    testbeds = cocopp.testbedsettings
    testbed = getattr(testbeds, testbeds.suite_to_testbed.get(request["suite"], "GECCOBBOBTestbed"))
    testbed.settings.update(
        rldDimsOfInterest=tuple(present),
        tabDimsOfInterest=(present[0], present[-1]),
        goto_dimension=present[0],
    )
    if request["functions"]:
        teach_suite(cocopp, request, here)
    elif testbed.settings["reference_algorithm_filename"]:
        _use_own_copy_of_reference(cocopp, testbed.settings, here / "best2009")
    _report_figures()
    hurry = ["--in-a-hurry", "1000", "--no-rld-single-fcts"] if request["quick"] else []
    if cocopp.main(["--no-interactive", *hurry, "-o", OUTPUT, *request["folders"]]) == 2:
        return 1
    Path(REFERENCE_FILE).write_text(json.dumps(_best_2009(cocopp) if request["suite"] == "bbob" else []))
    return 0


if __name__ == "__main__":
    sys.exit(main())
