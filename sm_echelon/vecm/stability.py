"""Tests of a fitted VECM's constancy."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks.roots import stability_notes
from sm_echelon.base.hypothesis import BreakTest, HypothesisTest, bootstrapped, chi_squared_test
from sm_echelon.cointegration.splits import beta_break_ratios, trimmed
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, significance
from sm_echelon.core.replication import Draws, Replicator
from sm_echelon.data.annotations import Date
from sm_echelon.data.events import row_of_date
from sm_echelon.dynamics.system import Scheme, scheme_for
from sm_echelon.dynamics.vecm import vecm_system
from sm_echelon.vecm.estimation.constancy import Chow, given_beta, nyblom_statistics
from sm_echelon.vecm.fitted import FittedVECM

_SHORT = 300
_GRID = 15


def chow_test(
    fit: FittedVECM,
    date: Date | None,
    kind: str,
    pvalues: str,
    signif: float,
    replicator: Replicator,
) -> HypothesisTest:
    """Run Chow's sample-split or break-point test."""
    fit.require_own_sample("A test of constancy")
    if date is None:
        raise ValueError(
            "test_break() needs a date. For a break at an unknown one, call test_constancy('lr')."
        )
    pooled = choice(kind, "kind", ["sample-split", "break-point"]) == "sample-split"
    pvalues = choice(pvalues, "pvalues", ["bootstrap", "wild", "asymptotic"])
    if not pooled:
        fit.sample.require_complete("The break-point test", "Use kind='sample-split'.")
    if pvalues == "wild" and not pooled:
        raise ValueError(
            "The wild bootstrap keeps any change in the variances, which the break-point test is "
            "to detect. Use kind='sample-split' or pvalues='bootstrap'."
        )
    if fit.weights is not None and not pooled:
        raise ValueError(
            "The weights already allow for a change in the variances, which the break-point test "
            "is to detect. Use kind='sample-split', or fit without weights."
        )
    row = row_of_date(fit.sample, date, "date")
    size = fit.size
    refits = fit.refits
    x, changes = given_beta(refits.design.rows(fit.system.completed.y), fit.coefficients.beta, size)
    first = max(row - fit.estimates.presample, 0)
    chow = Chow.at(first, refits.design, refits.hypothesis, x, pooled)
    label = fit.sample.event_at(row).label
    for side, (rows, columns) in zip(("before", "from"), chow.parts[1:], strict=True):
        if len(x[rows]) < len(columns) + size:
            raise ValueError(
                f"The {len(x[rows])} observations {side} {label} are too few for {x.shape[1]} "
                f"regressors and {size} series. Choose a date nearer the middle, or fewer lags."
            )
    test = chi_squared_test(
        f"Chow {'sample-split' if pooled else 'break-point'} test",
        f"no change in the {'coefficients' if pooled else 'coefficients or covariance'} at {label}",
        float(chow.statistic(x, changes)),
        size * chow.n_restrictions + (0 if pooled else size * (size + 1) // 2),
        signif,
    )
    if pvalues == "asymptotic":
        advice = "Pass pvalues='bootstrap'."
        if fit.sample.missing is not None:
            text = "The asymptotic p-value takes the estimates of the missing values for data."
            return replace(test, _notes=(Note(text, advice=advice),))
        text = "In a sample this short, the asymptotic test rejects too often."
        return replace(test, _notes=(Note(text, advice=advice),) if fit.nobs < _SHORT else ())
    scheme = scheme_for(pvalues == "wild", fit.weights)
    draws = fit.bootstrap(chow.of_samples, replicator.for_level(test.signif), scheme)
    return bootstrapped(test, draws, scheme, stability_notes(fit))


def constancy_test(
    fit: FittedVECM, kind: str, pvalues: str, signif: float, replicator: Replicator
) -> HypothesisTest:
    """Test that beta is constant, in the unrestricted model of the fit's rank."""
    fit.require_own_sample("A test of constancy")
    fit.sample.require_complete(
        "A test of constancy", "Call test_break(date), or DynamicOLSSelect's test_break()."
    )
    kind = choice(kind, "kind", ["sup", "mean", "lr"])
    wild = choice(pvalues, "pvalues", ["bootstrap", "wild"]) == "wild"
    y = fit.sample.endog.values
    n_levels, rank = fit.coefficients.beta.shape
    if not 0 < rank < n_levels:
        raise ValueError(
            f"At rank {rank} beta has no free entry, so there is nothing to test. Use test_break() "
            "for the other coefficients."
        )
    design = fit.sample.design()
    scheme = scheme_for(wild, fit.weights)
    draw = partial(
        vecm_system(y, design, rank).bootstrap,
        replicator=replicator.for_level(significance(signif, "signif")),
        scheme=scheme,
    )
    if kind == "lr":
        return _sup_lr_test(fit, draw, scheme, signif)
    statistics = partial(nyblom_statistics, design, rank, kind == "sup")
    name = f"Nyblom test ({kind})"
    df = rank * (n_levels - rank)
    test = chi_squared_test(name, "beta is constant", float(statistics(y)[0]), df, signif)
    weak = Note(
        "This test has little power against a large change.",
        advice="test_constancy('lr') has more.",
    )
    return bootstrapped(test, draw(statistics), scheme, [*stability_notes(fit), weak])


def _sup_lr_test(
    fit: FittedVECM, draw: Callable[[Any], Draws], scheme: Scheme, signif: float
) -> BreakTest:
    """Run the sup-LR test for a break in beta.

    To save time, the p-value compares the sample with the bootstrap draws on a grid of dates only.
    """
    sample = fit.sample
    design = fit.sample.design()
    terms = [
        name
        for name in ("const", "trend")
        if name in sample.terms.names and (name == "const" or name in sample.terms.restricted)
    ]
    breaking = np.hstack(
        [
            sample.columns([], terms),
            design.inside[:, : design.inside.shape[1] - len(sample.terms.restricted)],
        ]
    )
    n_changing = fit.size + breaking.shape[1]
    splits = trimmed(
        fit.nobs, 2 * n_changing + 3, [row - fit.estimates.presample for row in sample.break_rows]
    )
    on_grid = np.unique(np.linspace(0, len(splits) - 1, _GRID).round().astype(int))
    path = beta_break_ratios(design, fit.rank, breaking, splits, sample.endog.values)
    draws = draw(partial(beta_break_ratios, design, fit.rank, breaking, splits[on_grid]))
    test = BreakTest(
        name="sup-LR test",
        null="beta is constant",
        statistic=float(path[on_grid].max()),
        df=fit.rank * n_changing,
        pvalue=np.nan,
        signif=significance(signif, "signif"),
        path=pd.Series(
            path, sample.dated_timeline.index[fit.estimates.presample + splits], name="LR"
        ),
    )
    text = (
        "The statistic is the largest over all dates; the p-value compares the largest over "
        f"{len(on_grid)} of them. The date is rough."
    )
    rough = Note(text, advice="DynamicOLSSelect's test_break() finds it more precisely.")
    draws = replace(draws, values=draws.values.max(axis=1, keepdims=True))
    return replace(
        bootstrapped(test, draws, scheme, [*stability_notes(fit), rough]),
        statistic=float(path.max()),
    )
