"""Tests of a fitted VECM's constancy."""

from dataclasses import replace
from functools import partial
from typing import Any

from sm_echelon.analysis.checks.roots import stability_notes
from sm_echelon.base.hypothesis import HypothesisTest, bootstrapped, chi_squared_test
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice
from sm_echelon.core.replication import Replicator
from sm_echelon.data.events import row_of_date
from sm_echelon.dynamics.system import scheme_for
from sm_echelon.dynamics.vecm import vecm_system
from sm_echelon.vecm.estimation.constancy import Chow, given_beta, nyblom_statistics
from sm_echelon.vecm.fitted import FittedVECM

_SHORT = 300


def chow_test(
    fit: FittedVECM,
    date: Any,
    kind: Any,
    pvalues: Any,
    signif: Any,
    replicator: Replicator,
) -> HypothesisTest:
    """The sample-split or the break-point test."""
    fit.require_own_sample("A test of constancy")
    pooled = choice(kind, "kind", ["sample-split", "break-point"]) == "sample-split"
    pvalues = choice(pvalues, "pvalues", ["bootstrap", "wild", "asymptotic"])
    if pvalues == "wild" and not pooled:
        raise ValueError(
            "The wild bootstrap keeps any change in the variances, which the break-point test is "
            "to detect. Use kind='sample-split' or pvalues='bootstrap'."
        )
    row, size, refits = row_of_date(fit.sample, date, "date"), fit.size, fit.refits
    x, changes = given_beta(
        refits.design.rows(fit.sample.endog.values), fit.coefficients.beta, size
    )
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
        text = "In a sample this short, the asymptotic test rejects too often. Use the bootstrap."
        return replace(test, _notes=(Note(text),) if fit.nobs < _SHORT else ())
    draws = fit.bootstrap(chow.of_samples, replicator.for_level(test.signif), pvalues == "wild")
    return bootstrapped(test, draws, pvalues == "wild", stability_notes(fit))


def nyblom_test(
    fit: FittedVECM, kind: Any, pvalues: Any, signif: Any, replicator: Replicator
) -> HypothesisTest:
    """In the unrestricted model of the fit's rank."""
    fit.require_own_sample("A test of constancy")
    kind = choice(kind, "kind", ["sup", "mean"])
    wild = choice(pvalues, "pvalues", ["bootstrap", "wild"]) == "wild"
    y, (n_levels, rank) = fit.sample.endog.values, fit.coefficients.beta.shape
    if not 0 < rank < n_levels:
        raise ValueError(
            f"At rank {rank} beta has no free entry, so there is nothing to test. Use test_break() "
            "for the other coefficients."
        )
    design = fit.sample.design()
    statistics = partial(nyblom_statistics, design, rank, kind == "sup")
    name, df = f"Nyblom test ({kind})", rank * (n_levels - rank)
    test = chi_squared_test(name, "beta is constant", float(statistics(y)[0]), df, signif)
    system = vecm_system(y, design, rank)
    draws = system.bootstrap(statistics, replicator.for_level(test.signif), scheme_for(wild))
    return bootstrapped(test, draws, wild, stability_notes(fit))
