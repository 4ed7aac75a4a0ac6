"""A zip for IOHanalyzer: sibling log folders, whole runs only, and no other file."""

import zipfile
from pathlib import Path

from mscbench.errors import InputError, require
from mscbench.logs.destination import staged
from mscbench.logs.folder import ResultsFolder
from mscbench.logs.ioh_format import index_bytes, series_file_names
from mscbench.logs.record import Series

UPLOAD_LIMIT = 500 * 2**20


def export_iohanalyzer(folder: ResultsFolder, wanted: set[Series], out: Path) -> None:
    require(not out.is_dir(), f"{out} is a folder; name the zip to make, such as upload.zip")
    with staged(out) as path:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for log in folder.logs():
                if log.series in wanted:
                    traces, home = log.trace_path.read_bytes(), log.path.parent.name
                    index_name, trace_name = series_file_names(log.series)
                    archive.writestr(f"{home}/{index_name}", index_bytes(log.content, log.entries))
                    archive.writestr(f"{home}/{trace_name}", traces[: log.trace_ends(traces)[-1]])
        if (size := path.stat().st_size) > UPLOAD_LIMIT:
            raise InputError(
                f"the zip would have {size / 2**20:.0f} MiB and IOHanalyzer takes {UPLOAD_LIMIT >> 20}; "
                "export it in parts with --suite, --dim, --functions or --algorithms"
            )
