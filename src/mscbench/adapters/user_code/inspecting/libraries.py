"""Telling installed libraries from the user's own modules."""

import functools
import site
import sys
import sysconfig
import types
from collections.abc import Iterable
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

_MSCBENCH_FOLDER = Path(__file__).parents[3]


@functools.cache
def _library_folders() -> list[Path]:
    standard = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders = [*standard, *site.getsitepackages(), site.getusersitepackages(), str(_MSCBENCH_FOLDER)]
    return [Path(folder).resolve() for folder in folders]


@functools.cache
def is_library_file(file: str) -> bool:
    """Whether a file belongs to Python itself, to an installed package or to mscbench."""
    if file.startswith("<"):  # typed in, or generated
        return file.startswith("<frozen")
    path = Path(file).resolve()
    if "site-packages" in path.parts or "dist-packages" in path.parts:
        return True
    return any(path.is_relative_to(folder) for folder in _library_folders())


def location_of(module: object) -> str:
    """Return a module's file, or the first folder of a package without one, or else "".

    This reads only the module's dictionary, so it does not make a lazy module load itself.
    """
    attributes = getattr(module, "__dict__", {})
    file: str | None = attributes.get("__file__")
    if file:
        return file
    folders = attributes.get("__path__") or ()
    return next(iter(folders), "")


def is_library(name: str) -> bool:
    """Whether the imported module of this name is a library's.

    A name that is not imported gives False, since a script's or a notebook's module may not be imported.
    """
    if name == "__main__" or name not in sys.modules:
        return False
    location = location_of(sys.modules[name])
    return not location or is_library_file(location)


def library_of(owner: Any) -> str | None:
    """Return the installed library that a module or class belongs to, and None for any other value."""
    if issubclass(type(owner), type):
        module = owner.__module__
    elif issubclass(type(owner), types.ModuleType):
        module = vars(owner).get("__name__")
    else:
        return None
    if isinstance(module, str) and is_library(module):
        return top_package(module)
    return None


def top_package(module: str) -> str:
    """Return the first part of a dotted name, such as `scipy` for `scipy.optimize`."""
    return module.partition(".")[0]


def is_own_module(name: str, module: object = None) -> bool:
    """Whether an imported module comes from a Python file of the user's, other than the running script.

    Give the `module` itself if it is not the one in `sys.modules`.
    """
    if name in ("__main__", "__mp_main__") or is_library(name):
        return False
    if module is None:
        module = sys.modules.get(name)
    return location_of(module).endswith(".py")


def is_lost_by_name(module: types.ModuleType) -> bool:
    """Whether the module is the user's, and importing its name afresh would find nothing or another file."""
    file = location_of(module)
    if not file.endswith(".py") or is_library_file(file):
        return False
    try:
        spec = _spec_of_first_import(module.__name__)
    except KeyError:  # below a namespace package that was never imported
        return True
    return spec is None or spec.origin != file


def _spec_of_first_import(name: str) -> ModuleSpec | None:
    """Return the spec that a first import of this name would find.

    `importlib.util.find_spec` would answer from `sys.modules`.
    """
    package = name.rpartition(".")[0]
    folders = None
    if package:
        parent = _spec_of_first_import(package)
        if parent is None or parent.submodule_search_locations is None:
            return None
        folders = list(parent.submodule_search_locations)
    for finder in sys.meta_path:
        spec = finder.find_spec(name, folders)
        if spec:
            return spec
    return None


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    """Return the versions that these imported libraries state."""
    versions = {}
    for name in libraries:
        attributes = getattr(sys.modules.get(name), "__dict__", {})
        version = attributes.get("__version__")
        if isinstance(version, str) and name not in sys.stdlib_module_names:
            versions[name] = version
    return versions


def search_path() -> list[str]:
    """Return the entries of `sys.path` that are text. Python ignores the others."""
    return [entry for entry in sys.path if isinstance(entry, str)]
