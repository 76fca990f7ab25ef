"""One summary, rendered as text, HTML, LaTeX or CSV."""

import csv
import html
import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from statsmodels.iolib.table import SimpleTable

from sm_echelon.report.escaping import display_width, escape_csv, escape_latex, one_line
from sm_echelon.report.latex import latex_table, latex_text
from sm_echelon.report.tables import Section

if TYPE_CHECKING:  # statsmodels is untyped, and an untyped base would hide misspelt attributes
    _StatsmodelsSummary = object
else:
    from statsmodels.iolib.summary import Summary as _StatsmodelsSummary

_TABLE_STYLE = "table-layout:auto;border-collapse:collapse;margin:0.8em 0"
_CAPTION_STYLE = "text-align:left;font-weight:bold"
_LINE = 78


class Summary(_StatsmodelsSummary):
    """A report that prints as text and renders as HTML, LaTeX or CSV.

    Get one from the ``summary()`` of any result. Column names are escaped in every format, so they
    are never read as markup or as a spreadsheet formula.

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
        *,
        for_a_float: bool = False,
    ) -> None:
        self._for_a_float = for_a_float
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
        """Add notes at the end.

        Parameters
        ----------
        etext : str or list of str
            One note, or several.
        """
        self._notes += [one_line(note) for note in ([etext] if isinstance(etext, str) else etext)]

    def add_table_params(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not offered: a summary's tables are fixed. Add text with `add_extra_txt`.

        Parameters
        ----------
        *args, **kwargs : Any
            Ignored.
        """
        raise NotImplementedError(
            "The tables of this summary are fixed. Call add_extra_txt() to add text."
        )

    add_table_2cols = add_table_params

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """Render the summary as plain text.

        Returns
        -------
        str
            The text that ``print`` shows.
        """
        blocks = [_text_rows(section) for section in self._sections]
        width = max([_LINE, *(display_width(row) for block in blocks for row in block)])
        out = [self._title.center(width).rstrip(), "=" * width]
        for section, block in zip(self._sections, blocks, strict=True):
            if section.title:
                out += ["", section.title, "-" * width]
            first = len(block) - len(section.rows)
            for number, row in enumerate(block, start=-first):
                out += ["-" * width, row] if number in section.rules else [row]
        out.append("=" * width)
        for number, note in enumerate(self._notes, start=1):
            out += _wrapped(note, f"[{number}] ", width)
        return "\n".join(out)

    def as_html(self) -> str:
        """Render the summary as HTML.

        Returns
        -------
        str
            A ``div`` element with the tables and the notes.
        """
        # These classes keep a notebook's MathJax from reading a $ in a name as mathematics.
        out = ['<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">']
        out += [f"<p><strong>{html.escape(self._title)}</strong></p>"]
        for section in self._sections:
            out.append(f'<table class="simpletable" style="{_TABLE_STYLE}">')
            if section.title:
                out.append(
                    f'<caption style="{_CAPTION_STYLE}">{html.escape(section.title)}</caption>'
                )
            if section.header:
                out.append(_html_row(section.header, section.left, "th"))
            rules = {*section.rules, *([0] if section.header else [])}
            out += [
                _html_row(row, section.left, "td", n in rules) for n, row in enumerate(section.rows)
            ]
            out.append("</table>")
        out += [f"<p>[{n}] {html.escape(note)}</p>" for n, note in enumerate(self._notes, start=1)]
        return "\n".join([*out, "</div>"])

    def as_latex(self) -> str:
        """Render the summary as LaTeX.

        Returns
        -------
        str
            Source that needs no package. Wide or long tables are split to fit the page.
        """
        if self._for_a_float:  # the user's own table environment has the caption
            tables = [line for section in self._sections for line in latex_table(section)]
            notes = " ".join(map(latex_text, self._notes))
            return "\n".join([*tables, rf"{{\footnotesize\raggedright\noindent {notes}\par}}"])
        title = rf"\textbf{{{escape_latex(self._title)}}}"
        # The skip asks for a new page unless the first table has room below the title.
        out = [
            r"\par\vskip 0pt plus 6cm\penalty-100\vskip 0pt plus -6cm",
            r"\begin{center}",
            title,
            r"\end{center}",
        ]
        for section in self._sections:
            out += latex_table(section)
        out.append(r"{\raggedright")
        out += [
            rf"\noindent {{[{number}]}} {latex_text(note)}\par"
            for number, note in enumerate(self._notes, start=1)
        ]
        return "\n".join([*out, "}"])

    def as_csv(self) -> str:
        """Render the summary as CSV.

        Returns
        -------
        str
            The tables, one below another. Text that a spreadsheet would run as a formula gets a
            leading apostrophe.
        """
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
    if section.rules:  # keep the digits of starred and bracketed numbers under each other
        rows = [
            [
                c if left else _with_room_for_marks(c)
                for c, left in zip(row, section.left, strict=True)
            ]
            for row in rows
        ]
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


def _with_room_for_marks(cell: str) -> str:
    return cell + " " * max(3 - len(cell) + len(cell.rstrip("*)")), 0)


def _html_row(row: list[str], left: list[bool], tag: str, ruled: bool = False) -> str:
    # A number never breaks. Words wrap, and a table that is still too wide scrolls.
    right = "right;white-space:nowrap" if tag == "td" else "right"
    frame = "padding:1px 0.7em" + (";border-top:1px solid" if ruled else "")
    cells = [
        f'<{tag} style="text-align:{"left" if own else right};{frame}">{html.escape(cell)}</{tag}>'
        for cell, own in zip(row, left, strict=True)
    ]
    return f"<tr>{''.join(cells)}</tr>"
