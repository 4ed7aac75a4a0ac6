"""How the results of our functions show themselves in a notebook."""

import html
from typing import Any


class Summarised:
    """A result that a notebook shows as its `str`, which is a summary for people."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        printer.text(str(self))
