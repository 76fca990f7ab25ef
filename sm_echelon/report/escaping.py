"""Keep users' text as text in each output format."""

import re
import unicodedata

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
# Letters and signs that pdfLaTeX sets in its default font encoding.
_LATEX_READY = set("\u00df\u00e6\u00c6\u00f8\u00d8\u0153\u0152\u0142\u0141\u00a3\u20ac\u00a7\u00b0")
_LATEX_ACCENTS = {"\u0300", "\u0301", "\u0302", "\u0303", "\u0308", "\u030a", "\u030c", "\u0327"}
_GREEK = "gamma delta theta lambda xi pi sigma phi psi omega"
_GREEK_LOWER_ONLY = "alpha beta epsilon zeta eta iota kappa mu nu rho tau upsilon chi"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def one_line(text: str) -> str:
    """The text with line breaks and other control characters as spaces."""
    return _CONTROL.sub(" ", text)


def display_width(text: str) -> int:
    """The number of terminal cells that the text fills."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)


def escape_csv(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    runs = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(
        cell.rstrip("*")
    )
    return "'" + cell if runs else cell


def escape_latex(text: str) -> str:
    """Text that compiles, and reads the same, under pdfLaTeX, XeLaTeX and LuaLaTeX."""
    if _NUMBER.fullmatch(text):
        return text.replace("-", "$-$", text.startswith("-"))
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", text)))
    return escaped.replace("--", "-{}-").replace(" - ", " $-$ ")


def _latex_character(char: str) -> str:
    if char.isascii() or char in _LATEX_READY:
        return _LATEX.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and char < "\u0180" and marks and set(marks) <= _LATEX_ACCENTS:
        return char
    words = unicodedata.name(char, "").lower().replace("lamda", "lambda").split()
    if len(words) == 4 and words[0] == "greek":
        if words[1] == "small" and words[3] in f"{_GREEK} {_GREEK_LOWER_ONLY}".split():
            return f"$\\{words[3]}$"
        if words[3] in _GREEK.split():
            return f"$\\{words[3].capitalize()}$"
    # pdfLaTeX has no glyph for other scripts and would stop; it shows the code point.
    return rf"\ifdefined\Umathchar{{}}{char}\else{{[U+{ord(char):04X}]}}\fi{{}}"
