"""One summary, rendered as text, HTML, LaTeX or CSV."""

import csv
import html
import io
import numbers
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib import summary as sm_summary
from statsmodels.iolib.table import SimpleTable

from sm_echelon.report.escaping import display_width, escape_csv, escape_latex, one_line

_LINE = 78


def format_number(value: float) -> str:
    """Four decimals, or scientific notation where those would hide the number."""
    if value == 0:
        return "0"
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def _cell(value: Any, column: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(value)
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float):
        is_pvalue = str(column).endswith("pvalue") or str(column).startswith("P>")
        return f"{value:.4f}" if is_pvalue else format_number(value)
    return one_line(str(value))


@dataclass(frozen=True)
class Section:
    """A titled table of finished text. ``left`` marks the columns that are words."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: list[bool]

    @property
    def all_rows(self) -> list[list[str]]:
        """The header, if there is one, and the rows."""
        return [self.header, *self.rows] if self.header else self.rows


def table(title: str, frame: pd.DataFrame) -> Section:
    """A section that shows a DataFrame."""
    depth = frame.index.nlevels
    header = [one_line(str(name or "")) for name in frame.index.names]
    header += [one_line(str(label)) for label in frame.columns]
    rows = []
    for label, *values in frame.itertuples(name=None):
        stubs = [one_line(str(part)) for part in (label if depth > 1 else [label])]
        rows.append(stubs + list(map(_cell, values, frame.columns)))
    words = [any(isinstance(value, str) for value in column) for _, column in frame.items()]
    return Section(one_line(title), header, rows, [True] * depth + words)


def lines(title: str, texts: Iterable[str]) -> Section:
    """A section of sentences or equations."""
    return Section(one_line(title), [], [[one_line(text)] for text in texts], [True])


class Summary(sm_summary.Summary):
    """A report that prints as text and renders as HTML, LaTeX or CSV.

    Names from the data stay text in every format. Results build it: call their ``summary()``.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import johansen_test
    >>> summary = johansen_test(danish_data.load_pandas().data[["lrm", "lry"]]).summary()
    >>> summary.as_csv().splitlines()[0]
    'Johansen cointegration rank tests'
    """

    def __init__(
        self,
        title: str,
        facts: Mapping[str, object],
        sections: Iterable[Section] = (),
        notes: Iterable[str] = (),
    ) -> None:
        self._title = one_line(title)
        rows = [[f"{name}:", one_line(str(value))] for name, value in facts.items()]
        candidates = [Section("", [], rows, [True, True]), *sections]
        self._sections = [section for section in candidates if section.rows]
        self._notes = [one_line(note) for note in notes]

    @property
    def tables(self) -> list[SimpleTable]:
        """The sections as statsmodels' tables, whose own rendering does not escape names."""
        return [SimpleTable(s.rows, s.header or None, title=s.title) for s in self._sections]

    @property
    def extra_txt(self) -> str | None:
        """The notes, one per line."""
        return "\n".join(self._notes) or None

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add notes at the end."""
        self._notes += [one_line(note) for note in ([etext] if isinstance(etext, str) else etext)]

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """Plain text for a terminal."""
        blocks = [_text_rows(section) for section in self._sections]
        width = max([_LINE, *(display_width(row) for block in blocks for row in block)])
        out = [self._title.center(width).rstrip(), "=" * width]
        for section, block in zip(self._sections, blocks, strict=True):
            if section.title:
                out += ["", section.title, "-" * width]
            out += block
        out.append("=" * width)
        for number, note in enumerate(self._notes, start=1):
            out += _wrapped(note, f"[{number}] ", width)
        return "\n".join(out)

    def as_html(self) -> str:
        """HTML tables."""
        out = [f"<div><p><strong>{html.escape(self._title)}</strong></p>"]
        for section in self._sections:
            out.append('<table class="simpletable">')
            if section.title:
                out.append(
                    f'<caption style="text-align:left">{html.escape(section.title)}</caption>'
                )
            if section.header:
                out.append(_html_row(section.header, section.left, "th"))
            out += [_html_row(row, section.left, "td") for row in section.rows]
            out.append("</table>")
        out += [f"<p>[{n}] {html.escape(note)}</p>" for n, note in enumerate(self._notes, start=1)]
        return "\n".join([*out, "</div>"])

    def as_latex(self) -> str:
        """LaTeX that needs no package."""
        out = [r"\begin{center}", rf"\textbf{{{escape_latex(self._title)}}}", r"\end{center}"]
        for section in self._sections:
            out += _latex_table(section)
        out += [
            rf"\noindent {{[{number}]}} {escape_latex(note)}\par"
            for number, note in enumerate(self._notes, start=1)
        ]
        return "\n".join(out)

    def as_csv(self) -> str:
        """CSV in which no cell is a spreadsheet formula."""
        rows = [[self._title]]
        for section in self._sections:
            if section.title:
                rows += [[], [section.title]]
            rows += section.all_rows
        if self._notes:
            rows += [[], *([note] for note in self._notes)]
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows([map(escape_csv, row) for row in rows])
        return buffer.getvalue()


def _wrapped(text: str, prefix: str, width: int) -> list[str]:
    return textwrap.wrap(
        text,
        width,
        initial_indent=prefix,
        subsequent_indent=" " * max(len(prefix), 4),
        break_long_words=False,
        break_on_hyphens=False,
    ) or [prefix]


def _text_rows(section: Section) -> list[str]:
    rows = section.all_rows
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
    if not section.header:
        stubs = ["".join(cell.ljust(widths[0] + 2) for cell in row[:-1]) for row in rows]
        pairs = zip(rows, stubs, strict=True)
        return [line for row, stub in pairs for line in _wrapped(row[-1], stub, _LINE)]
    spare = (_LINE - sum(widths)) // max(len(widths) - 1, 1)
    gap = " " * int(np.clip(spare, 2, 5))
    out = []
    for row in rows:
        pads = [" " * (width - display_width(c)) for c, width in zip(row, widths, strict=True)]
        cells = zip(row, pads, section.left, strict=True)
        out.append(gap.join(c + pad if left else pad + c for c, pad, left in cells).rstrip())
    return out


def _html_row(row: list[str], left: list[bool], tag: str) -> str:
    cells = [
        f'<{tag} style="text-align:{"left" if is_left else "right"}">{html.escape(cell)}</{tag}>'
        for cell, is_left in zip(row, left, strict=True)
    ]
    return f"<tr>{''.join(cells)}</tr>"


def _latex_table(section: Section) -> list[str]:
    columns = ["l" if left else "r" for left in section.left]
    lengths = [max(map(len, column)) for column in zip(*section.rows, strict=True)]
    if section.left[-1] and lengths[-1] > 40:
        share = max(0.35, 0.92 - sum(length + 3 for length in lengths[:-1]) / 80)
        columns[-1] = rf"p{{{share:.2f}\linewidth}}"

    def row_of(cells: list[str]) -> str:
        # The braces stop a leading [ or * from being read as part of the previous row's end.
        return "{}" + " & ".join(escape_latex(cell) for cell in cells) + r" \\"

    out = [r"\begin{center}"]
    if section.title:
        out.append(escape_latex(section.title) + r"\par\nopagebreak\smallskip")
    out += [rf"\begin{{tabular}}{{{''.join(columns)}}}", r"\hline"]
    if section.header:
        out += [row_of(section.header), r"\hline"]
    return [*out, *map(row_of, section.rows), r"\hline", r"\end{tabular}", r"\end{center}"]
