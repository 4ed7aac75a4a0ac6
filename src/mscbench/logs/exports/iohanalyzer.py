"""A zip for IOHanalyzer: sibling log folders, whole runs only, and no other file."""

import itertools
import zipfile
from pathlib import Path

from mscbench.errors import InputError, require
from mscbench.logs.destination import staged
from mscbench.logs.exports.selection import Selection
from mscbench.logs.names import uploadable_name
from mscbench.logs.store.ioh_format import StoredLog, index_bytes, series_file_names
from mscbench.logs.store.record import Series, Trial

UPLOAD_LIMIT = 500 * 2**20


def export_iohanalyzer(selection: Selection, out: Path) -> None:
    folder, wanted = selection.folder, set(selection.runs.select(Series._fields).iter_rows())
    require(not out.is_dir(), f"{out} is a folder; name the zip to make, such as upload.zip")
    with staged(out) as path:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            written: dict[Series, set[Trial]] = {}
            for number, log in enumerate((log for log in folder.logs() if log.series in wanted), 1):
                label, suite = (uploadable_name(name, in_archive=True) for name in log.series[:2])
                home = f"{label}_{suite}_D{log.series.dimension}_{number}"
                _add_log(archive, home, log, written.setdefault(log.series, set()))
        if (size := path.stat().st_size) > UPLOAD_LIMIT:
            raise InputError(
                f"the zip would have {size / 2**20:.0f} MiB and IOHanalyzer takes {UPLOAD_LIMIT >> 20}; "
                "export it in parts with --suite, --dim, --functions or --algorithms"
            )


def _add_log(archive: zipfile.ZipFile, home: str, log: StoredLog, written: set[Trial]) -> None:
    """A log that was copied within the folder adds no run."""
    data = log.trace_path.read_bytes()
    spans = itertools.pairwise([0, *log.trace_ends(data)])
    entries, traces = [], []
    for trial, entry, (start, end) in zip(log.trials, log.entries, spans, strict=True):
        if trial not in written:
            written.add(trial)
            entries.append(entry)
            traces.append(data[start:end])
    if entries:
        index_name, trace_name = series_file_names(log.series)
        archive.writestr(f"{home}/{index_name}", index_bytes(log.content, entries))
        archive.writestr(f"{home}/{trace_name}", b"".join(traces))
