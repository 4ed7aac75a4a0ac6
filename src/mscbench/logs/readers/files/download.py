"""Downloading data that the user names. This is the package's only use of the network."""

import hashlib
import http.client
import os
import threading
import urllib.parse
import urllib.request
from pathlib import Path

from mscbench.errors import InputError

CONNECT_SECONDS = 4
READ_SECONDS = 30


class Unreachable(Exception):
    """A download failed. The message gives the address and the cause."""


def check_address(url: str) -> None:
    if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"a mirror's address must begin with http or https, not {url!r}")


def fetch_checked(url: str, digest: str, path: Path, limit: int) -> None:
    """Make sure that `path` holds the file with this SHA-256, and download it if it does not."""
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == digest:
        return
    data = download(url, limit)
    if hashlib.sha256(data).hexdigest() != digest:
        raise InputError(f"{url} does not have the checksum that it should; try again, or another mirror")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{path.name}")
    partial.write_bytes(data)
    partial.replace(path)


def download(url: str, limit: int) -> bytes:
    answer: list[http.client.HTTPResponse | Exception] = []

    def connect() -> None:
        try:
            answer.append(urllib.request.urlopen(url, timeout=READ_SECONDS))
        except Exception as error:
            answer.append(error)

    # Connect in a thread, since looking up a host name obeys no time-out.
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
        raise Unreachable(f"{url}: {error}") from None
    if len(data) > limit:
        raise InputError(f"{url} is larger than the limit of {limit >> 20} MiB")
    return data
