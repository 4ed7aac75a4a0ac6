"""Escaping any text so that pdflatex prints it without a further package."""

import re
import unicodedata

_SPELLINGS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\texttt{\char34}",
    **dict(zip("ßøØæÆœŒłŁ", (rf"\{name}{{}}" for name in "ss o O ae AE oe OE l L".split()), strict=True)),  # noqa: SIM905
    "\u2013": "{--}",
    "\u2014": "{---}",
    "\u2018": "{`}",
    "\u2019": "{'}",
    "\u201c": "{``}",
    "\u201d": "{''}",
    "\u0131": r"\i{}",
    "…": r"\dots{}",
    "†": r"\dag{}",
    "§": r"\S{}",
}
_SYMBOLS = {
    "≥": r"\geq",
    "≤": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "±": r"\pm",
    "×": r"\times",
    "÷": r"\div",
    "·": r"\cdot",
    "−": "-",
    "∞": r"\infty",
    "→": r"\to",
    "←": r"\leftarrow",
    "√": r"\surd",
    "∈": r"\in",
    "°": r"^\circ",
    "∇": r"\nabla",
    "∑": r"\Sigma",
    "∆": r"\Delta",
    "⁻": "^-",
    "⁺": "^+",
    **{digit: f"^{number}" for number, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{digit: f"_{number}" for number, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "ε": r"\varepsilon",
    "φ": r"\varphi",
    "λ": r"\lambda",
    "Λ": r"\Lambda",
    "ς": r"\varsigma",
    **{letter: "\\" + unicodedata.name(letter).split()[-1].lower() for letter in "αβγδζηθικμνξπρστυχψω"},
    **{letter: "\\" + unicodedata.name(letter).split()[-1].title() for letter in "ΓΔΘΞΠΣΥΦΨΩ"},
    # TeX has no commands for the Greek letters that look like Latin ones.
    **dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", (rf"\mathrm{{{latin}}}" for latin in "oABEZHIKMNOPTX"), strict=True)),
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def plain(text: str) -> str:
    """Return the text with spaces in place of line breaks and terminal control codes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def latex_text(text: str) -> str:
    """Return LaTeX that prints the text.

    A character that TeX's fonts lack is shown by its code point, so that two names never print alike.
    """
    between_ligatures = re.split(r"(?<=-)(?=-)|(?<=')(?=')", unicodedata.normalize("NFC", text))
    return "{}".join("".join(map(_character, piece)) for piece in between_ligatures)


def _character(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if character in _SYMBOLS:
        return f"${_SYMBOLS[character]}$"
    if character.isascii():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    if (simpler := unicodedata.normalize("NFKC", character)) != character:
        return "".join(map(_character, simpler))
    return f"{{[}}U+{ord(character):04X}{{]}}"
