"""Fetching an entry of COCO's online archive."""

import ast
import hashlib
import urllib.parse
from pathlib import Path

import platformdirs

from mscbench.errors import InputError
from mscbench.logs.names import safe_name
from mscbench.logs.readers.files.archives import is_archive
from mscbench.logs.readers.files.download import Unreachable, check_address, download, fetch_checked
from mscbench.suites.coco import COCO_NAMES

ARCHIVE_URL = "https://numbbo.github.io/data-archive/data-archive"
LISTING = "coco_archive_definition.txt"
MAX_LISTING_BYTES = 2**21
MAX_ENTRY_BYTES = 2**30


def is_entry_name(text: str) -> bool:
    """Whether the text may name an entry of the archive.

    A path that exists here, or a text that looks like a mistyped path, must not cause a download.
    """
    path = Path(text)
    if path.exists() or path.anchor or text.startswith((".", "~")):
        return False
    if len(path.parts) > 1:
        return not path.parent.exists()
    return not (is_archive(path) or ".csv" in path.suffixes)


def fetch_entry(wanted: str, url: str) -> Path:
    """Download the entry whose name contains `wanted`, unless it is cached, and return its path.

    As in cocopp, a final '!' chooses the first of several matches.
    """
    check_address(url)
    try:
        return _fetch_entry(wanted, url)
    except Unreachable as error:
        raise InputError(
            f"{wanted} is not a file here, and COCO's archive cannot be reached ({error}); "
            "download the entry elsewhere and name the file"
        ) from None


def _fetch_entry(wanted: str, url: str) -> Path:
    digests = _listing(url)
    names = _matching_names(wanted.removesuffix("!").lower(), list(digests))
    if not names:
        raise InputError(f"{wanted} is neither a file here nor a bbob entry in {url}")
    if len(names) > 1 and not wanted.endswith("!"):
        raise InputError(f"{wanted} matches {len(names)} entries; choose one of {', '.join(names[:12])}")
    name = names[0]
    path = _cached_path(name, digests[name])
    fetch_checked(f"{url.rstrip('/')}/{urllib.parse.quote(name)}", digests[name], path, MAX_ENTRY_BYTES)
    return path


def _matching_names(text: str, names: list[str]) -> list[str]:
    """Return the names that are the text, or else those that contain it."""
    matches = [name for name in names if name.lower() == text]
    if not matches:
        matches = [name for name in names if text in name.lower()]
    # A text that gives no suite means bbob's entry, where there is one.
    of_bbob = [name for name in matches if name.startswith("bbob/")]
    return of_bbob or matches


def _cached_path(name: str, digest: str) -> Path:
    # The folder is named by a hash of our own making, so that the listing cannot choose a path.
    folder = hashlib.sha256(digest.encode()).hexdigest()
    suffix = ".tgz"
    if name.endswith(".zip"):
        suffix = ".zip"
    return Path(platformdirs.user_cache_dir("mscbench"), "coco", folder, safe_name(Path(name).stem) + suffix)


def _listing(url: str) -> dict[str, str]:
    """Return the SHA-256 of each entry by its name. The archive lists them as tuples in Python's notation."""
    data = download(f"{url.rstrip('/')}/{LISTING}", MAX_LISTING_BYTES)
    try:
        entries = ast.literal_eval(data.decode())
        return {name: str(digest) for name, digest, *_ in entries if name.partition("/")[0] in COCO_NAMES}
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        raise InputError(f"{url} is not a COCO archive: its {LISTING} cannot be read") from None
