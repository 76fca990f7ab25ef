"""Seeded random combinations of calendars and options, against a plain VECM and a direct fit."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sm_echelon as se
from tests.plain import PlainVECM
from tests.support import CASES, assert_close, cointegrated, trading_days

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")

LENGTH, START, STOP, STEPS = 130, 20, 105, 3
CALENDARS = {
    "quarters": pd.period_range("1980Q2", periods=LENGTH, freq="Q"),
    "undated": pd.RangeIndex(LENGTH),
    "trading days": trading_days(LENGTH, "2019-10-01"),
    "hourly bars": pd.DatetimeIndex(
        list(pd.date_range("2020-03-02 09:00", periods=LENGTH, freq="bh"))
    ),
}
SERIES = ["a", "b", "c"]
# Longer at both ends, shorter, overlapping the end, and overlapping the start.
OTHER_ROWS = [(0, 120), (35, 80), (90, 125), (3, 50)]


class Case:
    """One history and one specification, for the package and for the plain model."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        calendar = list(CALENDARS)[seed % len(CALENDARS)]
        self.index, case = CALENDARS[calendar], CASES[rng.integers(len(CASES))]
        values = cointegrated(LENGTH, seed).to_numpy()[:, rng.permutation(3)]
        x = rng.standard_normal((3, LENGTH))
        offered = {"exog": x[0], "exog_coint": x[1], "exog_integrated": x[2].cumsum()}
        self.regressors = {name: column for name, column in offered.items() if rng.random() < 0.3}
        self.frame = pd.DataFrame(values, self.index, SERIES).assign(**self.regressors)
        self.by_formula = rng.random() < 0.4
        self.weights = np.exp(rng.normal(0, 0.7, LENGTH)) if rng.random() < 0.4 else None
        self.has_holes = rng.random() < 0.4
        if self.has_holes:  # outside the rows of the first fit, for which there is a closed form
            values = values.copy()
            values[[10, 11, 11, 107, 108, 108, 115], [0, 0, 1, 2, 0, 2, 1]] = np.nan
            self.frame[SERIES] = values
        if self.weights is not None:
            self.frame["weights"] = self.weights
        self.plain = PlainVECM(
            values,
            rank=int(rng.integers(4)),
            lags=int(rng.integers(3)),
            case=case,
            seasons=4 * int(calendar in ("quarters", "undated") and rng.random() < 0.5),
            breaks=[int(rng.integers(55, 70))] * int(case != "n" and rng.random() < 0.6),
            outliers=[int(rng.integers(40, 50))] * int(rng.random() < 0.6),
            regressors=self.regressors,
            weights=self.weights,
        )

    def arguments(self, start, stop):
        """Those rows, as the data arguments of a call."""
        rows = self.frame.iloc[start:stop]
        if self.by_formula:
            return {"endog": rows}
        return {
            "endog": rows[SERIES],
            **{name: rows[[name]] for name in rows if name not in SERIES},
        }

    def fit(self, start, stop):
        plain, arguments = self.plain, self.arguments(start, stop)
        options = {
            "coint_rank": plain.rank,
            "k_ar_diff": plain.lags,
            "deterministic": plain.case,
            "seasons": plain.seasons,
            "breaks": list(self.index[plain.breaks]),
            "outliers": list(self.index[plain.outliers]),
        }
        if not self.by_formula:
            return se.RestrictedVECM(**arguments, **options).fit()
        formula = "a + b + c" + " ~ exog" * ("exog" in self.regressors)
        options |= {name: name for name in self.frame if name not in (*SERIES, "exog")}
        return se.RestrictedVECM.from_formula(formula, arguments["endog"], **options).fit()

    def check(self, results, start, stop):
        """The likelihood, the residuals, a forecast and a scenario on those rows."""
        plain, known = self.plain, self.plain.y[start:stop]
        assert results.resid.index.equals(self.index[start + plain.lags + 1 : stop])
        filled, errors, llf = plain.given(start, known)
        if not np.isnan(known).any():
            assert_close(results.resid, plain.residuals(start, stop), atol=1e-6)
        assert_close(results.llf, llf)
        assert_close([results.filled, results.filled_se], [filled, errors], atol=1e-6)
        ahead = results._fit.system.scales(stop - start, STEPS)  # the filter has tests of its own
        future = {name: column[stop : stop + STEPS] for name, column in self.regressors.items()}
        scenario = np.full((STEPS, 3), np.nan)
        for given in (None, {"b": [np.nan, 9.0], "c": 11.0}):
            if given:
                scenario[1, 1], scenario[:, 2] = 9.0, 11.0
            mean, spread, _ = plain.given(start, np.vstack([known, scenario]), ahead)
            forecast = results.get_forecast(STEPS, given=given, **future)
            assert_close(forecast.predicted_mean, mean[-STEPS:], atol=1e-6)
            assert_close(forecast.se_mean, spread[-STEPS:], atol=1e-6)


@pytest.mark.parametrize("seed", range(36))
def test_a_fit_follows_its_rows(seed):
    case = Case(seed)
    case.plain.fit(START, STOP)
    results = pickle.loads(pickle.dumps(case.fit(START, STOP)))
    case.check(results, START, STOP)
    appended = results.append(**case.arguments(STOP, 112))
    case.check(pickle.loads(pickle.dumps(appended)), START, 112)
    chained = appended
    for rows in OTHER_ROWS:
        case.check(results.apply(**case.arguments(*rows)), *rows)
        chained = pickle.loads(pickle.dumps(chained.apply(**case.arguments(*rows))))
        case.check(chained, *rows)


@pytest.mark.parametrize("seed", range(48, 72))
def test_a_refit_is_a_direct_fit(seed):
    case = Case(seed)
    results, direct = case.fit(START, STOP), case.fit(0, 120)
    for source in (results, results.apply(**case.arguments(90, 125))):
        refitted = source.apply(**case.arguments(0, 120), refit=True)
        assert refitted.outliers == direct.outliers
        assert_close(refitted.llf, direct.llf)
    appended = results.append(**case.arguments(STOP, 120), refit=True)
    assert_close(appended.llf, case.fit(START, 120).llf)
    for fitted, start in () if case.has_holes else ((refitted, 0), (appended, START)):
        case.plain.fit(start, 120)
        case.check(fitted, start, 120)


@pytest.mark.parametrize("seed", range(72, 88))
def test_cca_unit_root_follows_its_rows_and_weights(seed):
    """With a block of one row the model is the VECM without lagged differences."""
    case = Case(seed)
    weights = np.exp(np.random.default_rng(seed).normal(0, 0.7, LENGTH))
    frame, seasons, rank = case.frame[SERIES].assign(w=weights), case.plain.seasons, case.plain.rank
    options = {"seasons": seasons, "weights": "w" if seed % 3 else "auto"}
    rows = frame[START:STOP]
    model = se.CCAUnitRoot.from_formula("a + b + c", rows, block_size=1, **options)
    results = pickle.loads(pickle.dumps(model.fit(coint_rank=rank)))
    same = se.RestrictedVECM.from_formula(
        "a + b + c", rows, coint_rank=rank, k_ar_diff=0, **options
    ).fit()
    scenario = {"b": [np.nan, 9.0], "c": 11.0}
    for carry in (
        lambda fitted: fitted,
        lambda fitted: fitted.append(frame[STOP:112]),
        lambda fitted: fitted.apply(frame[:120]),
        lambda fitted: fitted.apply(frame[30:100], refit=True),
    ):
        ours, theirs = carry(results), carry(same)
        assert_close(
            ours.forecast(STEPS, given=scenario), theirs.forecast(STEPS, given=scenario), atol=1e-6
        )
        assert_close(ours.resid, theirs.resid, atol=1e-6)
