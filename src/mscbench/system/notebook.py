"""How the results of our functions show themselves in a notebook."""

import html
from typing import Any


class Summarised:
    """A result that a notebook shows as its `str`, which is a summary for people."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": str(self), "text/html": self._repr_html_()}
