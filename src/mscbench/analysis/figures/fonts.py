"""Finding fonts for the letters of users' names that the chosen font lacks, such as Chinese ones."""

import contextlib
import functools

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from mscbench.errors import warn_caveat


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text of a figure the fonts that it needs, and warn of letters that no font has."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            families, letters = fonts_for(text.get_text(), tuple(text.get_fontfamily()))
            text.set_fontfamily(families)
            lacking |= letters
    if lacking:
        warn_caveat(
            f"no font that matplotlib knows has the letters {''.join(sorted(lacking)):.40}, so figures show "
            "boxes for them; install one, such as Noto Sans CJK, and delete matplotlib's cache folder"
        )


@functools.lru_cache(maxsize=1024)
def fonts_for(text: str, chosen: tuple[str, ...]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Return the chosen font families and further ones that the text needs, and the letters still lacking."""
    lacking = frozenset(letter for letter in text if letter.isprintable() and not letter.isascii())
    for family in chosen if lacking else ():
        lacking -= _letters_in(font_manager.findfont(FontProperties(family=[family])), lacking)
    if not lacking:
        return chosen, lacking
    # matplotlib's "Last Resort" font has a box for every letter.
    names = {font.name for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name}
    for name in sorted(names):
        if lacking and (found := _letters_in(font_manager.findfont(FontProperties(family=[name])), lacking)):
            chosen, lacking = (*chosen, name), lacking - found
    return chosen, lacking


def _letters_in(path: str, letters: frozenset[str]) -> set[str]:
    with contextlib.suppress(OSError, RuntimeError):  # a font may be damaged
        font = font_manager.get_font(path)
        return {letter for letter in letters if font.get_char_index(ord(letter))}
    return set()
