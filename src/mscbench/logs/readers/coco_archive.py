"""Fetching an entry of COCO's online archive. Nothing else in the package uses the network unasked."""

import ast
import hashlib
import http.client
import threading
import urllib.parse
import urllib.request
from pathlib import Path

import platformdirs

from mscbench.errors import InputError
from mscbench.logs.names import safe_name
from mscbench.logs.readers.archives import is_archive

ARCHIVE_URL = "https://numbbo.github.io/data-archive/data-archive"
LISTING = "coco_archive_definition.txt"
CONNECT_SECONDS = 4
READ_SECONDS = 30
MAX_LISTING_BYTES = 2**21
MAX_ENTRY_BYTES = 2**30


def is_entry_name(text: str) -> bool:
    """False for what exists here or looks like a mistyped path, which must not cause a download."""
    path = Path(text)
    if path.exists() or path.is_absolute() or text.startswith((".", "~")):
        return False
    return (
        not path.parent.exists() if len(path.parts) > 1 else not (is_archive(path) or ".csv" in path.suffixes)
    )


def fetch_entry(wanted: str, url: str) -> Path:
    """The bbob entry whose name contains `wanted`; with a final '!', the first of several, as in cocopp."""
    if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"the archive's address must begin with http or https, not {url!r}")
    listing = _listing(url, wanted)
    text = wanted.removesuffix("!").lower()
    names = [name for name in listing if name.lower() == text] or [n for n in listing if text in n.lower()]
    if not names:
        raise InputError(f"{wanted} is neither a file here nor a bbob entry in {url}")
    if len(names) > 1 and not wanted.endswith("!"):
        raise InputError(f"{wanted} matches {len(names)} entries; choose one of {', '.join(names[:12])}")
    name, digest = names[0], listing[names[0]]
    # Named by a hash of our own making, so that the listing cannot choose a path.
    folder = Path(
        platformdirs.user_cache_dir("mscbench"), "coco", hashlib.sha256(digest.encode()).hexdigest()
    )
    path = folder / (safe_name(Path(name).stem) + (".zip" if name.endswith(".zip") else ".tgz"))
    if not (path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == digest):
        data = _download(f"{url.rstrip('/')}/{urllib.parse.quote(name)}", MAX_ENTRY_BYTES, wanted)
        if hashlib.sha256(data).hexdigest() != digest:
            raise InputError(f"{name} does not have the checksum that the archive lists; try again")
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return path


def _listing(url: str, wanted: str) -> dict[str, str]:
    """Entry names and their SHA-256, from a list of tuples in Python's notation."""
    data = _download(f"{url.rstrip('/')}/{LISTING}", MAX_LISTING_BYTES, wanted)
    try:
        entries = ast.literal_eval(data.decode())
        return {name: str(digest) for name, digest, *_ in entries if name.startswith("bbob/")}
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        raise InputError(f"{url} is not a COCO archive: its {LISTING} cannot be read") from None


def _download(url: str, limit: int, wanted: str) -> bytes:
    answer: list[http.client.HTTPResponse | Exception] = []

    def connect() -> None:
        try:
            answer.append(urllib.request.urlopen(url, timeout=READ_SECONDS))
        except Exception as error:
            answer.append(error)

    # In a thread, since looking up a host name obeys no time-out.
    thread = threading.Thread(target=connect, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    try:
        response = answer[0] if answer else TimeoutError("no answer")
        if isinstance(response, Exception):
            raise response
        with response:
            data = response.read(limit + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(
            f"{wanted} is not a file here, and COCO's archive cannot be reached ({url}: {error}); "
            "download the entry elsewhere and name the file"
        ) from None
    if len(data) > limit:
        raise InputError(f"{url} is larger than the limit of {limit >> 20} MiB")
    return data
