"""The final errors of the MSC-CMA-ES paper, as its authors' repository holds them."""

import json
import math
import re
from pathlib import Path

import platformdirs

from mscbench.errors import InputError
from mscbench.logs.readers.files.download import Unreachable, check_address, fetch_checked
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.text import read_text
from mscbench.logs.readers.log import Log, check_function
from mscbench.logs.store.record import RunRecord
from mscbench.suites.catalog import reserved_key
from mscbench.suites.description import ROUNDING

FILE_NAME = "rank_request.json"
COMMIT = "a25ca114fc5072389553cf879f71d7b13a4b7892"
URL = f"https://raw.githubusercontent.com/snenovgmailcom/cma_es_project/{COMMIT}"
CHECKSUMS = Path(__file__).with_suffix(".sha256")
MAX_FILE_BYTES = 2**20
TAG = "paper"
OUR_NAMES = {
    "MSC-CMA": "MSC-CMA-ES",
    "BIPOP-CMA": "BIPOP-CMA-ES",
    "LSRTDE": "L-SRTDE",
    "NLSHADE-RSP": "NL-SHADE-RSP",
}


def fetch_paper(mirror: str | None) -> Path:
    """Return a folder with the paper's 17 files. Only those that are not intact in the cache are fetched."""
    url, folder = (mirror or URL).rstrip("/"), Path(platformdirs.user_cache_dir("mscbench"), "msc-paper")
    check_address(url)
    try:
        for digest, name in map(str.split, CHECKSUMS.read_text().splitlines()):
            fetch_checked(f"{url}/{name}", digest, folder / name, MAX_FILE_BYTES)
    except Unreachable as error:
        raise InputError(
            f"the paper's runs cannot be downloaded ({error}); name a copy of snenovgmailcom/cma_es_project "
            "as the source, or give --mirror"
        ) from None
    return folder


def read_paper(path: Path, location: Location) -> list[Log]:
    shown = location.show(path)
    setting = re.search(
        r"/(cec[0-9]{4})/d([1-9][0-9]{0,3})/budget_([1-9][0-9]{0,14})$",
        Path(shown).absolute().parent.as_posix(),
    )
    if not setting:
        raise InputError(f"{shown}: only its folders say what was run; keep it in SUITE/dD/budget_B/")
    cell = reserved_key(setting[1]), int(setting[2]), int(setting[3])
    text = read_text(path, shown, long_lines=True)
    try:
        return [
            _log(
                shown,
                OUR_NAMES.get(entry["algorithm"], entry["algorithm"]),
                cell,
                problem["name"],
                problem["data"],
            )
            for entry in json.loads(text)["data"]
            for problem in entry["problems"]
        ]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{shown}: not a file of the paper's runs: {error!s:.200}") from None


def _log(shown: str, algorithm: str, cell: tuple[str, int, int], name: str, errors: list[float]) -> Log:
    suite, dimension, budget = cell
    match = re.fullmatch(rf"F([0-9]{{1,3}})_{dimension}D", name)
    if not (match and algorithm.isprintable()):
        raise ValueError(f"{name!r} of {algorithm!r} is no function at D={dimension}")
    check_function(suite, int(match[1]), shown)
    if not all(-ROUNDING <= error < math.inf for error in errors):
        raise ValueError(f"{name} of {algorithm} has a number that is no error")
    records = [RunRecord(1, seed, max(float(error), 0.0), None) for seed, error in enumerate(errors)]
    return Log(shown, algorithm, suite, dimension, budget, int(match[1]), records, is_published=True, tag=TAG)
