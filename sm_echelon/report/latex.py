"""Tables that fit the page in LaTeX without any package: wrapped, and split if need be."""

import math
import re
from collections.abc import Sequence

from sm_echelon.report.escaping import escape_latex, one_line
from sm_echelon.report.tables import Section

# Characters across the text of a 10-point article, in its normal and its footnote size.
_NORMAL_LINE = 66
_SMALL_LINE = 76
_GUTTER = 2
_NARROWEST_WORDS = 14
_LONGEST_WHOLE_WORD = 16
_MOST_LINES = 18
_UNBROKEN = 11
_LINES_ON_A_PAGE = 48
_LABEL = re.compile(r"[A-Za-z0-9:._/+-]+")
_NUMBER_WITH_MARKS = re.compile(r"\(?-?\d+\.\d+(e[+-]\d+)?\)?\*{0,3}")


def latex_text(text: str, width: int = 20) -> str:
    """Escaped text in which any word longer than ``width`` may be broken."""
    if _NUMBER_WITH_MARKS.fullmatch(text):
        stars = text[len(text.rstrip("*")) :]
        number = text.rstrip("*").replace("(-", "($-$").replace("-", "$-$", text.startswith("-"))
        return number + (rf"\rlap{{{stars}}}" if stars else "")
    if all(len(word) <= width for word in text.split()):
        return escape_latex(text)
    words = [_pieces(word) if len(word) > width else [word] for word in text.split(" ")]
    return " ".join(r"\allowbreak{}".join(map(escape_latex, pieces)) for pieces in words)


def _pieces(word: str) -> list[str]:
    """Split a long word after punctuation and before capitals, then cut any long piece."""
    parts = re.split(r"(?<=[_.(/])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", word)
    return [part[i : i + _UNBROKEN] for part in parts for i in range(0, len(part), _UNBROKEN)]


def latex_title(title: str) -> list[str]:
    """Return a centred title, which starts a new page unless the first table has room below it."""
    return [
        r"\par\vskip 0pt plus 6cm\penalty-100\vskip 0pt plus -6cm",
        r"\begin{center}",
        rf"\textbf{{{escape_latex(title)}}}",
        r"\end{center}",
    ]


def latex_caption(caption: str, label: str | None) -> str:
    """Return the caption, with its label if there is one."""
    if not isinstance(caption, str):
        raise TypeError(f"caption must be text; got {caption!r}.")
    if label is not None and not (isinstance(label, str) and _LABEL.fullmatch(label)):
        raise ValueError(
            "label may hold only letters, digits and the signs :._/+-, as in 'tab:money'; got "
            f"{label!r}."
        )
    reference = "" if label is None else rf"\label{{{label}}}"
    return rf"\caption{{{escape_latex(one_line(caption))}}}{reference}"


def latex_notes(notes: list[str], numbered: bool) -> list[str]:
    """Return the notes as a numbered list, or as one paragraph in small print."""
    texts = [latex_text(note) for note in notes]
    if not texts:
        return []
    if not numbered:
        return [rf"{{\footnotesize\raggedright\noindent {' '.join(texts)}\par}}"]
    items = [rf"\noindent {{[{number}]}} {text}\par" for number, text in enumerate(texts, start=1)]
    return [r"{\raggedright", *items, "}"]


def numbered_table(caption: str, body: list[str], n_lines: int) -> list[str]:
    """Put the body under its caption: in a float, or in the text if a float would be cut off."""
    if n_lines <= _LINES_ON_A_PAGE:
        return [r"\begin{table}[htbp]", caption, *body, r"\end{table}"]
    as_a_table = r"\expandafter\def\csname @captype\endcsname{table}"
    return [rf"\par{{{as_a_table}{caption}}}\nopagebreak", *body]


def latex_table(section: Section) -> list[str]:
    """Return LaTeX lines for a section, split into several tabulars if it is wide or long."""
    natural = [max(map(len, column)) for column in zip(*section.all_rows, strict=True)]
    fits = sum(natural) + (_GUTTER + 1) * len(natural) <= _NORMAL_LINE
    out = []
    title = section.title
    for columns in [list(range(len(natural)))] if fits else _column_blocks(section, natural):
        widths = natural if fits else _widths(section, natural, columns)
        for rows in _row_runs(section, columns, widths):
            out.append(
                r"\begin{center}" + ("" if fits else r"\footnotesize\setlength{\tabcolsep}{4pt}")
            )
            if title:
                out.append(latex_text(title) + r"\par\nopagebreak\smallskip")
            out += [*_tabular(section, columns, rows, widths, natural), r"\end{center}"]
            title = section.title and f"{section.title} (continued)"
    return out


def _has_stars(column: Sequence[str]) -> bool:
    return any(cell.endswith("*") and _NUMBER_WITH_MARKS.fullmatch(cell) for cell in column)


def _narrowest(section: Section, natural: list[int], column: int) -> int:
    if section.left[column]:
        return min(natural[column], _NARROWEST_WORDS)
    numbers = max(len(row[column]) for row in section.rows)
    return min(natural[column], max(numbers, _UNBROKEN))


def _gutter(section: Section, column: int) -> int:
    return _GUTTER + 2 * _has_stars([row[column] for row in section.rows])


def _column_blocks(section: Section, natural: list[int]) -> list[list[int]]:
    """Group the columns into blocks that fit a line, each repeating the row labels."""
    stubs = list(range(section.n_stubs))
    blocks = [list(stubs)]
    for column in range(section.n_stubs, len(natural)):
        needed = sum(
            _narrowest(section, natural, c) + _gutter(section, c) for c in [*blocks[-1], column]
        )
        if needed > _SMALL_LINE + _GUTTER and blocks[-1] != stubs:
            blocks.append(list(stubs))
        blocks[-1].append(column)
    return blocks


def _widths(section: Section, natural: list[int], columns: list[int]) -> list[int]:
    """Return the column widths, in characters.

    Spare width goes first to keeping the headings' words whole, and then to each column in
    proportion to what it lacks.
    """
    widths = [_narrowest(section, natural, column) for column in range(len(natural))]
    headings = section.header or [""] * len(natural)
    words = [max(map(len, heading.split()), default=0) for heading in headings]
    for wanted in ([word if word <= _LONGEST_WHOLE_WORD else 0 for word in words], natural):
        spare = max(_SMALL_LINE - sum(widths[c] + _gutter(section, c) for c in columns), 0)
        lacking = {column: max(wanted[column] - widths[column], 0) for column in columns}
        share = min(spare / max(sum(lacking.values()), 1), 1.0)
        widths = [width + int(share * lacking.get(c, 0)) for c, width in enumerate(widths)]
    return widths


def _row_runs(section: Section, columns: list[int], widths: list[int]) -> list[range]:
    """Split the rows of a long table into runs, since a tabular cannot break across pages."""
    heights = [
        max(math.ceil(len(row[column]) / max(widths[column], 1)) for column in columns)
        for row in section.rows
    ]
    if sum(heights) <= 2 * _MOST_LINES:
        return [range(len(heights))]
    runs = []
    first = 0
    used = 0
    for number, (row, height) in enumerate(zip(section.rows, heights, strict=True)):
        belongs_above = section.n_stubs and not any(row[: section.n_stubs])
        if used + height > _MOST_LINES and number > first and not belongs_above:
            runs.append(range(first, number))
            first = number
            used = 0
        used += height
    return [*runs, range(first, len(heights))]


def _tabular(
    section: Section, columns: list[int], rows: range, widths: list[int], natural: list[int]
) -> list[str]:
    wrapped = {column for column in columns if widths[column] < natural[column]}

    def kind(column: int) -> str:
        own = "l" if section.left[column] else "r"
        if column in wrapped:
            own = rf"p{{{widths[column] / (_SMALL_LINE + 2):.3f}\linewidth}}"
        stars = _has_stars([row[column] for row in section.rows])
        return own + (r"@{\hspace{1.8em}}" if stars else "")

    def line(cells: list[str]) -> str:
        texts = []
        for column in columns:
            text = latex_text(cells[column], widths[column])
            side = r"\raggedright " if section.left[column] else r"\raggedleft "
            if column in wrapped and section.rules:  # bottom-align, to stay above the errors
                text = rf"\parbox[b]{{\hsize}}{{\strut{side}{text}\strut}}"
            texts.append(side + text if column in wrapped else text)
        # The braces stop a leading [ or * from being read as part of the previous row's end.
        return "{}" + " & ".join(texts) + (r" \tabularnewline" if wrapped else r" \\")

    out = [rf"\begin{{tabular}}{{{''.join(map(kind, columns))}}}", r"\hline"]
    if section.header:
        out += [line(section.header), r"\hline"]
    for number in rows:
        if number in section.rules and number != rows.start:
            out.append(r"\hline")
        out.append(line(section.rows[number]))
    return [*out, r"\hline", r"\end{tabular}"]
