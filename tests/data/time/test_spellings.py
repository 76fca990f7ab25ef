"""Which dates a few labels stand for."""

import numpy as np
import pandas as pd
import pytest

from sm_echelon.data.time.dates import as_serial_dates, read_dates, runs_like_a_calendar
from sm_echelon.data.time.spacing import label_text
from sm_echelon.data.time.unread_clocks import _short_years, clock_direction, undated_notes


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Q4 99", "Q1 00"], ["1999Q4", "2000Q1"]),
        (["Q4 39", "Q1 40"], ["2039Q4", "2040Q1"]),
        (["Q4 40", "Q1 41"], ["1940Q4", "1941Q1"]),
        (["Q1 20", "Q1 50", "Q1 80", "Q1 99"], ["1950Q1", "1980Q1", "1999Q1", "2020Q1"]),
        (["1990-S1", "1990-S2"], ["1990-01-01", "1990-07-01"]),
        (["1998/99", "1999/00"], ["1998", "1999"]),
        (["2004w51", "2004w52", "2005w1"], ["2004-12-16", "2004-12-23", "2005-01-01"]),
        ([1974.75, 1975.0], ["1974Q4", "1975Q1"]),
        ([12.1974, 1.1975], ["1974-12", "1975-01"]),
        ([978307200000, 978393600000, 978566400000], ["2001-01-01", "2001-01-02", "2001-01-04"]),
    ],
)
def test_labels_are_read_as_these_dates(labels, expected):
    assert (
        list(map(label_text, read_dates(pd.Index(labels), "labels").dates.sort_values()))
        == expected
    )


@pytest.mark.parametrize(
    "labels", [[1, 2, 3], [0.5, 0.75], [1974.1234, 1974.5678], [5.5, 6.5], ["a", "b"]]
)
def test_other_labels_are_no_dates(labels):
    assert read_dates(pd.Index(labels), "labels") is None


@pytest.mark.parametrize("labels", [["Q1 45", "Q2 45"], ["15-Jan-45", "15-Apr-45"]])
def test_two_digit_years_move_to_the_century_of_the_sample(labels):
    reading = read_dates(pd.Index(labels), "labels")
    assert [reading.near(year).last_year for year in (1850, 1990, 2040)] == [1845, 1945, 2045]


def test_dates_run_like_a_calendar_if_four_steps_in_five_do():
    years = np.arange(1990, 2010)
    cases = [
        years[::-1],
        np.delete(years, 5)[::-1],
        np.tile(years, 2),
        np.delete(years, np.s_[1::3]),
        np.repeat(years, 2),
        years[:2],
    ]
    assert [runs_like_a_calendar(pd.Index(case)) for case in cases] == [
        True,
        True,
        True,
        False,
        False,
        False,
    ]


def test_serial_numbers_must_fall_on_a_calendar():
    def are_dates(dates):
        return as_serial_dates(pd.Index((dates - pd.Timestamp("1899-12-30")).days)) is not None

    assert all(
        are_dates(pd.date_range("2001-01", periods=30, freq=f)) for f in ("ME", "W", "B", "D")
    )
    assert not any(are_dates(pd.date_range("2001-01", periods=30, freq=f)) for f in ("3D", "31D"))
    assert not are_dates(pd.date_range("2101-01", periods=30))
    assert not are_dates(pd.date_range("2001-01", periods=5))


def test_short_years_count_across_a_century_in_both_directions():
    assert _short_years(["98-Dec", "99-Dec", "01-Dec"]) == [0, 1, 3]
    assert _short_years(["01-Dec", "99-Dec"]) == [0, -2]
    assert _short_years(["01-Dec", "1999-Dec"]) == []
    steps = np.arange(6.0)
    assert [
        clock_direction("time", values) for values in (steps, -steps, steps % 2, steps[:5])
    ] == [1, -1, 0, 0]


def test_only_a_falling_clock_is_said_to_run_newest_first():
    notes = [undated_notes(pd.DataFrame({"time": sign * np.arange(8.0)}), None) for sign in (1, -1)]
    assert notes[0] == []
    assert "run newest first" in notes[1][0].text
