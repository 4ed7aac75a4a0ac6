"""Experiment files, and the presets that ship as such files."""

import tomllib
from pathlib import Path
from typing import Any

from mscbench.arguments import notation
from mscbench.errors import InputError, unknown
from mscbench.experiments.planning.cells import check_keys
from mscbench.experiments.planning.settings import KEYS_OF_A_FILE
from mscbench.logs.readers.text import read_text

PRESET_FOLDER = Path(__file__).with_name("presets")


def presets(folder: Path = PRESET_FOLDER) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def preset_file(name: str, folder: Path = PRESET_FOLDER) -> Path:
    if name.lower() not in presets(folder):
        raise unknown("preset", name, presets(folder))
    return presets(folder)[name.lower()]


def read_preset(name: str) -> dict[str, Any]:
    return read_experiment_file(preset_file(name))


def read_experiment_file(path: Path, keys: tuple[str, ...] = KEYS_OF_A_FILE) -> dict[str, Any]:
    """Return the settings in a TOML file, with its paths taken as relative to the file.

    Keys may be spelt like the flags (`full-budget`).
    """
    try:
        table = tomllib.loads(read_text(path, str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    settings = {key.lower().replace("-", "_"): value for key, value in table.items()}
    check_keys(settings, keys, str(path))
    if isinstance(settings.get("out"), str):
        settings["out"] = path.parent / Path(settings["out"]).expanduser()
    if "algorithms" in settings:
        settings["algorithms"] = [
            _beside(path, entry) for entry in notation.solver_items(settings["algorithms"])
        ]
    if "solver" in settings:
        settings["solver"] = _solver_beside(path, settings["solver"])
    cells = settings.get("cells")
    for cell in [settings, *(cells if isinstance(cells, list) else ())]:
        if isinstance(cell, dict) and "suite" in cell:
            names = notation.items(cell["suite"])
            cell["suite"] = [str(path.parent / name) if ".py:" in str(name) else name for name in names]
    return settings


def _beside(file: Path, entry: Any) -> Any:
    if isinstance(entry, str) and notation.PROGRAM in entry.lower():
        entry = notation.labelled_solver(entry)
    elif isinstance(entry, str) and ".py:" in entry:
        label, _, solver = entry.rpartition("=")
        entry = {"solver": solver.strip()} | ({"label": label.strip()} if label else {})
    if isinstance(entry, dict) and "solver" in entry:
        return entry | {"solver": _solver_beside(file, entry["solver"])}
    return entry


def _solver_beside(file: Path, solver: Any) -> Any:
    if ".py:" in str(solver) and not str(solver).lower().startswith(notation.PROGRAM):
        return str(file.parent / str(solver))
    return notation.in_folder(solver, file.parent)
