"""Where tables wrap, split and change their digits."""

import re

import pytest

from sm_echelon.report import latex
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import Section, number_format


def section(n_rows, n_columns, stub="row", cell="1.2345"):
    header = ["", *(f"c{number}" for number in range(n_columns))]
    return Section(
        "Title", header, [[stub] + [cell] * n_columns] * n_rows, [True] + [False] * n_columns
    )


def tabulars(table):
    return re.findall(r"begin\{tabular\}\{(.*)\}", "\n".join(latex.latex_table(table)))


def test_a_latex_table_shrinks_and_then_splits_as_it_widens():
    assert "footnotesize" not in "".join(latex.latex_table(section(2, 6)))
    assert "footnotesize" in "".join(latex.latex_table(section(2, 7)))
    assert tabulars(section(2, 9)) == ["l" + 9 * "r"]
    assert tabulars(section(2, 10)) == ["l" + 9 * "r", "lr"]
    starred = tabulars(section(2, 8, cell="1.234*"))
    assert [kinds.count("r") for kinds in starred] == [7, 1]


def test_long_words_get_the_room_that_the_numbers_leave():
    # Of 76 characters, five numbers and six gutters take 42.
    assert tabulars(section(2, 5, stub="word " * 10)) == [rf"p{{{34 / 78:.3f}\linewidth}}rrrrr"]
    assert latex.latex_text("a" * 25 + "_b") == r"\allowbreak{}".join(
        ["a" * 11, "a" * 11, r"aaa\_", "b"]
    )


def test_a_long_latex_table_breaks_into_runs_of_eighteen_lines():
    def lengths(table):
        return [
            part.count("1.2345") // 5
            for part in "".join(latex.latex_table(table)).split("begin{tabular}")[1:]
        ]

    assert lengths(section(36, 5)) == [36]
    assert lengths(section(37, 5)) == [18, 18, 1]
    assert lengths(section(19, 5, stub="word " * 10)) == [9, 9, 1]


def test_text_is_aligned_within_78_columns():
    table = Section(
        "Title",
        ["", "x", "y"],
        [["\u5229a", "1.5*", "2"], ["e\u0301", "(0.25)", "10"]],
        [True, False, False],
        rules=(1,),
    )
    lines = Summary("T", {"Long name": "1", "b": "2"}, [table], ["A note."]).as_text().splitlines()
    assert lines[2:] == [
        "Long name:  1",
        "b:          2",
        "",
        "Title",
        "-" * 78,
        "            x         y",
        "\u5229a       1.5*        2",
        "-" * 78,
        "e\u0301       (0.25)       10",
        "=" * 78,
        "[1] A note.",
    ]
    wide = Summary("T", {}, [section(1, 8)]).as_text().splitlines()[-2]
    assert wide == "   ".join(["row", *["1.2345"] * 8])


@pytest.mark.parametrize(
    ("values", "spec"),
    [
        ([0.001, 5e5], ".4f"),
        ([2e6], ".3e"),
        ([2e-4, 5], ".6f"),
        ([2e-4], ".3e"),
        ([2e-4, 5e3], ".3e"),
        ([1e-6, 1], ".3e"),
        ([1e-16, 1, 0], ".4f"),
    ],
)
def test_a_column_gets_the_digits_that_its_smallest_number_needs(values, spec):
    assert number_format(values) == spec
