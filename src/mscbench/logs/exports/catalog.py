"""The exports by name. This file imports nothing heavy, since `--help` lists them."""

from typing import NamedTuple


class Export(NamedTuple):
    """One export format: the function that writes it, and what it makes."""

    function: str  # as "module.name" within this package; it takes a `Selection` and a path
    makes: str


PACKAGE = "package"  # the supplement for a journal, which is no format of another tool
EXPORTS = {
    "iohanalyzer": Export("iohanalyzer.export_iohanalyzer", "a zip"),
    "coco": Export("coco.export_coco", "a folder"),
    "cec": Export("cec.export_cec", "a folder"),
    "cec2026": Export("cec.export_cec2026", "a folder"),
}
