"""Telling installed libraries from the user's own modules."""

import functools
import site
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path


@functools.cache
def _library_folders() -> list[Path]:
    standard = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders = [*standard, *site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[2])]
    return [Path(folder).resolve() for folder in folders]


@functools.cache
def is_library_file(file: str) -> bool:
    """Whether a file belongs to Python itself, to an installed package or to mscbench."""
    if file.startswith("<"):  # typed in, or generated
        return file.startswith("<frozen")
    path = Path(file).resolve()
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_installed or any(path.is_relative_to(folder) for folder in _library_folders())


def place_of(module: object) -> str | None:
    """Return a module's file, or the first folder of a package without one. A lazy module is not woken."""
    attributes = getattr(module, "__dict__", {})
    return attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)


def is_library(name: str) -> bool:
    """Whether the imported module of this name is a library's.

    A name that is not imported gives False, since a script's or a notebook's module may not be imported.
    """
    if name == "__main__" or name not in sys.modules:
        return False
    place = place_of(sys.modules[name])
    return place is None or is_library_file(place)


def is_own_module(name: str, module: object = None) -> bool:
    """Whether an imported module comes from a Python file of the user's, other than the running script.

    Give the `module` itself if it is not the one in `sys.modules`.
    """
    is_script = name in ("__main__", "__mp_main__")
    place = place_of(sys.modules.get(name) if module is None else module) or ""
    return not (is_script or is_library(name)) and place.endswith(".py")


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    """Return the versions that these imported libraries state."""
    stated = {name: getattr(sys.modules.get(name), "__dict__", {}).get("__version__") for name in libraries}
    return {
        name: text
        for name, text in stated.items()
        if isinstance(text, str) and name not in sys.stdlib_module_names
    }


def search_path() -> list[str]:
    """Return the entries of `sys.path` that are text. Python ignores the others."""
    return [entry for entry in sys.path if isinstance(entry, str)]
