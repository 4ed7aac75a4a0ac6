"""The report's "What was run": the commands, the machines, the options and the user's source files."""

import json
from collections.abc import Iterable
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from mscbench.analysis.runs.results import Results, frame_of, homes_of, setups_of
from mscbench.logs.store.provenance import CampaignRecord, Code, campaign_records_in, stored_texts
from mscbench.logs.store.record import Setup

Found = list[tuple[CampaignRecord, dict[str, str]]]  # each campaign, with the texts of its files


class RecordedSetup(NamedTuple):
    """What the report records about one algorithm, or about one of the user's suites."""

    title: str
    options: list[dict[str, Any]]
    versions: list[dict[str, str]]
    files: list[tuple[str, str, str]]  # for each version of a file: its name, first use and text
    note: str = ""


def what_was_run(results: Results) -> dict[str, Any]:
    """Return the campaigns that made the runs, and a `RecordedSetup` for each algorithm and user's suite."""
    found = [
        (making, stored_texts(home, making))
        for home in homes_of(results)
        for making in campaign_records_in(home)
    ]
    setups, suites = setups_of(results), set(frame_of(results)["suite"].unique())
    parts = [_algorithm(name, some, found) for name, some in setups.items()]
    for suite in sorted(suites & {name for making, _ in found for name in making.suites}):
        codes = [(making, texts, making.suites[suite]) for making, texts in found if suite in making.suites]
        parts.append(RecordedSetup(f"The suite {suite}", [], [], _files(codes)))
    # A source's label, as in `jSO (old)`, is added to the names in its folder.
    campaigns = [
        (making.command, making.started, making.machine)
        for making, _ in found
        if any(name == label or name.startswith(f"{label} (") for name in setups for label in making.labels)
    ]
    return {"campaigns": list(dict.fromkeys(campaigns)), "parts": parts}


def _algorithm(name: str, setups: list[Setup], found: Found) -> RecordedSetup:
    logged = [setup.solver for setup in setups]
    digests = {solver.digest for solver in logged} - {None}
    codes = [
        (making, texts, code)
        for making, texts in found
        for code in making.solvers.values()
        if digests.intersection(map(str, code.digests))
    ]
    defaults = {digest: code.options for _, _, code in codes for digest in map(str, code.digests)}
    options = [defaults.get(solver.digest, {}) | solver.settings for solver in logged]
    note = "" if setups else "Its source records no parameters or versions."
    if digests - defaults.keys():
        note = "The code of some of its runs is not stored beside them."
    versions = [json.loads(setup.versions) for setup in setups]
    return RecordedSetup(name, _distinct(options), _distinct(versions), _files(codes), note)


def _files(codes: Iterable[tuple[CampaignRecord, dict[str, str], Code]]) -> list[tuple[str, str, str]]:
    files: dict[str, tuple[str, str, str]] = {}
    for making, texts, code in codes:
        for file in (file for file in code.files if file.stored in texts):
            files.setdefault(
                file.stored, (PureWindowsPath(file.path).name, making.started, texts[file.stored])
            )
    return list(files.values())


def _distinct(tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [table for number, table in enumerate(tables) if table not in tables[:number]]
