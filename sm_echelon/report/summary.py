"""One summary, rendered as text, HTML, LaTeX or CSV."""

import csv
import html
import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from statsmodels.iolib.table import SimpleTable

from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point
from sm_echelon.report.escaping import display_width, escape_csv, one_line
from sm_echelon.report.journal import STARS
from sm_echelon.report.latex import (
    latex_caption,
    latex_notes,
    latex_table,
    latex_title,
    numbered_table,
)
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
        notes: Iterable[str | Note] = (),
        *,
        for_a_float: bool = False,
    ) -> None:
        self._for_a_float = for_a_float
        self._title = one_line(title)
        rows = [[f"{name}:", one_line(str(value))] for name, value in facts.items()]
        candidates = [Section("", [], rows, [True, True]), *sections]
        self._sections = [section for section in candidates if section.rows]
        self._notes = [note if isinstance(note, Note) else Note(note) for note in notes]

    @property
    def _notes_in_full(self) -> list[str]:
        return [one_line(note.in_full) for note in self._notes]

    @property
    def tables(self) -> list[SimpleTable]:
        """The sections as statsmodels' tables, whose own rendering does not escape names."""
        return [SimpleTable(s.rows, s.header or None, title=s.title) for s in self._sections]

    @property
    def extra_txt(self) -> str | None:
        """The notes, one per line."""
        return "\n".join(self._notes_in_full) or None

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add notes at the end.

        Parameters
        ----------
        etext : str or list of str
            One note, or several.
        """
        self._notes += [Note(note) for note in ([etext] if isinstance(etext, str) else etext)]

    def add_table_params(self, *args: object, **kwargs: object) -> NoReturn:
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
        for number, note in enumerate(self._notes_in_full, start=1):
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
        out += [
            f"<p>[{n}] {html.escape(note)}</p>"
            for n, note in enumerate(self._notes_in_full, start=1)
        ]
        return "\n".join([*out, "</div>"])

    @entry_point
    def as_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        notes: bool | str | Sequence[str] = True,
    ) -> str:
        """Render the summary as LaTeX that needs no package.

        Parameters
        ----------
        caption : str, optional
            The caption, as plain text. With a caption or a label, the result is a numbered table.
        label : str, optional
            The key by which the paper refers to the table, such as ``"tab:money"``.
        notes : bool, str or list of str, default True
            True prints the findings of the notes without their advice, and False prints no notes.
            Your own text replaces the findings.

        Returns
        -------
        str
            The tables and the notes.
        """
        texts = self._notes_for_a_paper(notes)
        tables = [line for section in self._sections for line in latex_table(section)]
        body = [*tables, *latex_notes(texts, numbered=not self._for_a_float)]
        if caption is None and label is None:
            return "\n".join(body if self._for_a_float else [*latex_title(self._title), *body])
        heading = latex_caption(self._title if caption is None else caption, label)
        n_lines = sum(len(section.all_rows) + 2 for section in self._sections) + len(texts)
        return "\n".join(numbered_table(heading, body, n_lines))

    def _notes_for_a_paper(self, notes: bool | str | Sequence[str]) -> list[str]:
        if notes is None or isinstance(notes, bool | np.bool_):
            return [one_line(note.finding) for note in self._notes] if notes else []
        own = [notes] if isinstance(notes, str) else notes
        if not isinstance(own, list | tuple) or not all(isinstance(text, str) for text in own):
            raise TypeError(f"notes must be True, False or your own text; got {notes!r}.")
        # Stars cannot be read without their key.
        key = [STARS] if own and Note(STARS) in self._notes else []
        return [*key, *map(one_line, own)]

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
            rows += [[], *([note] for note in self._notes_in_full)]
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
