"""Calendars and timelines, against indexes that pandas builds."""

import re

import numpy as np
import pandas as pd
import pytest

from sm_echelon.data.time.calendars import Declared, Sessions, TradingDays, calendar_of
from sm_echelon.data.time.spacing import spacing_of
from sm_echelon.data.time.timeline import Timeline
from tests.support import assert_close, quarters


def bars(days, times, zone=None):
    stamps = [day + pd.Timedelta(hours=hour) for day in days for hour in times]
    return pd.DatetimeIndex(stamps).tz_localize(zone)


WEEKS_OF_52 = pd.DatetimeIndex(
    [
        pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=week)
        for year in (2001, 2002)
        for week in range(52)
    ]
)
INDEXES = {
    "every fifth year": pd.Index(np.arange(1803, 2053, 5)),
    "quarters": quarters(50),
    "mid-months": pd.date_range("2001-01", periods=50, freq="MS") + pd.Timedelta(days=14, hours=9),
    "quarter ends": pd.date_range("2001-01", periods=50, freq="QE"),
    "first weekdays": pd.date_range("2001-01", periods=50, freq="BMS"),
    "last weekdays": pd.date_range("2001-01", periods=50, freq="BME"),
    "Fridays": pd.date_range("2001-01-05 16:00", periods=50, freq="7D", tz="Europe/Paris"),
    "half past each hour": pd.date_range(
        "2021-03-26 05:30", periods=50, freq="h", tz="Europe/Paris"
    ),
    "weeks of 52": WEEKS_OF_52[25:75],
    "closing times": bars(pd.bdate_range("2021-03-01", periods=50), [17.5], "Europe/Paris"),
    "Sunday to Thursday": pd.bdate_range(
        "2021-03-01", periods=50, freq="C", weekmask="Sun Mon Tue Wed Thu"
    ),
    "bars with a lunch break": bars(pd.bdate_range("2021-03-03", periods=10), [9, 10, 11, 13, 14]),
}
each_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


def timeline(index):
    """As a file would give it, without a declared frequency."""
    index = pd.Index(list(index))
    return Timeline(index, calendar_of(index, holidays=True))


@each_index
def test_a_calendar_continues_its_index_and_counts_its_rows(index):
    known = timeline(index[:38])
    assert list(known.future(12)) == list(index[38:])
    assert list(known.labels(36, 41)) == list(index[36:41])
    assert list(known.labels(40, 42)) == list(index[40:42])
    assert list(np.diff(known.calendar.ticks(index))) == [1] * 49
    assert list(np.diff(known.seasons(3, 30, 45)) % 3) == [1] * 14
    assert list(known.places(index[[3, 45]])) == [3, 45]


@each_index
@pytest.mark.parametrize("rows", [slice(0, 6), slice(5, 15), slice(20, 30), slice(43, 50)])
def test_other_rows_are_placed_by_their_distance(index, rows):
    known = timeline(index[10:40])
    assert known.rows_until(index[rows]) == rows.start - 10
    moved = known.moved_to(index[rows], rows.start - 10)
    assert moved.first_tick - known.first_tick == rows.start - 10


def test_a_holiday_may_move_a_weekly_date_either_way():
    fridays = pd.date_range("2001-01-05", periods=30, freq="7D")
    moves = np.zeros(30)
    moves[[0, 9, 29]] = [-1, 2, 1]
    known = timeline(fridays + pd.to_timedelta(moves, "D"))
    assert known.future(1)[0] == fridays[-1] + pd.Timedelta(weeks=1)


def test_a_closing_time_that_wanders_past_midnight_keeps_its_day():
    days = pd.bdate_range("2021-03-01", periods=30)
    calendar = TradingDays(days + pd.Timedelta(hours=23), False)
    hours = pd.to_timedelta([21, 25, 10, 2.5], "h")
    assert list(calendar.days(days[:4] + hours)) == list(days[:4].to_numpy("datetime64[D]"))


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("half past each hour", [12, 24, 168]),
        ("closing times", [5]),
        ("bars with a lunch break", [5, 25]),
    ],
)
def test_only_cycles_of_the_day_or_the_week_follow_the_clock(name, periods):
    calendar = timeline(INDEXES[name]).calendar
    assert [
        period for period in (5, 7, 12, 24, 25, 168) if calendar.clock_seasons(period)
    ] == periods


@pytest.mark.parametrize(("lost", "gaps"), [([], []), ([6], [5]), (range(10, 15), []), ([3], [2])])
def test_a_missing_bar_is_a_gap_and_a_missing_day_a_holiday(lost, gaps):
    index = INDEXES["bars with a lunch break"]
    assert list(np.flatnonzero(Sessions(index).gaps(index.delete(list(lost))))) == gaps


def test_a_declared_frequency_counts_from_its_first_date():
    index = pd.date_range("2001-01-15", periods=20, freq="SMS")
    assert list(Declared(index[5:]).ticks(index[[0, 5, 19]])) == [-5, 0, 14]


@pytest.mark.parametrize(
    ("frequency", "name"),
    [
        ("h", "hourly"),
        ("B", "daily"),
        ("W", "weekly"),
        ("28D", "spaced by 28 days 00:00:00"),
        ("2MS", "2-monthly"),
        ("15min", "spaced by 0 days 00:15:00"),
    ],
)
def test_the_spacing_has_a_name(frequency, name):
    spacing = spacing_of(pd.date_range("2001-01-01", periods=30, freq=frequency))
    assert str(spacing) == name
    assert spacing.differs_from(spacing_of(pd.date_range("2001-01-01", periods=9, freq="7D"))) == (
        name != "weekly"
    )


def test_months_have_their_mean_length_as_periods_and_as_dates():
    for index in (quarters(9), quarters(9).to_timestamp()):
        assert_close(spacing_of(index).days, 365.25 / 4, rtol=0.01)


def test_a_text_names_the_first_or_last_row_of_its_period_also_after_the_sample():
    known = timeline(pd.bdate_range("2001-01-01", periods=30))
    for text, first, last in [("2001-02", 23, 42), ("2002", 261, 521)]:
        assert [known.locate(text, "end", 1000, last=flag) for flag in (False, True)] == [
            first,
            last,
        ]
    assert known.locate(-2, "end", 1000) == 28
    assert known.span(1, 31) == "2001-01-02 to 2001-02-12"


def test_an_integer_could_be_a_year_from_a_century_before_to_two_after():
    known = timeline(quarters(4))
    assert [known.could_be_a_year(year) for year in (1889, 1890, 2190, 2191)] == [
        False,
        True,
        True,
        False,
    ]


def test_errors_name_the_dates_around_the_fault():
    days = pd.bdate_range("2001-01-01", periods=30)
    with pytest.raises(ValueError, match="between 2001-01-05 and 2001-01-08"):
        timeline(days).rows_of(pd.DatetimeIndex(["2001-01-06"]), "start")
    with pytest.raises(ValueError) as raised:
        timeline(quarters(12).delete([4, 5]))
    assert set(re.findall(r"199\dQ\d", str(raised.value))) == {"1990Q4", "1991Q1", "1991Q3"}


def test_positions_count_the_rows_that_were_passed():
    passed = pd.bdate_range("2001-01-01", periods=30)
    known = timeline(passed[2:27].delete(8))
    positions = [0, 2, 5, 10, 11, 29, -1]
    assert [known.row_at(position, passed, False) for position in positions] == [
        -2,
        0,
        3,
        8,
        8,
        26,
        26,
    ]
    assert known.row_at(10, passed, True) == 7


def test_a_text_may_name_a_period_that_ends_just_after_the_sample():
    known = timeline(pd.date_range("2001-01-01", periods=14, freq="MS"))
    assert known.locate("2002Q1", "end", 1000, last=True) == 14
