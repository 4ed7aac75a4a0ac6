"""The exports by name."""

from collections.abc import Callable
from pathlib import Path

from mscbench.logs.exports.cec import export_cec
from mscbench.logs.exports.coco import export_coco
from mscbench.logs.exports.iohanalyzer import export_iohanalyzer
from mscbench.logs.exports.selection import Selection

EXPORTS: dict[str, Callable[[Selection, Path], None]] = {
    "iohanalyzer": export_iohanalyzer,
    "coco": export_coco,
    "cec": export_cec,
}
