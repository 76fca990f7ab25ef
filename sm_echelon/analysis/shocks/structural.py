"""Structural shocks of a fitted system."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks.roots import explosive_draw_doubts, long_run_doubts
from sm_echelon.analysis.fitted import FittedSystem, fitted_system_of
from sm_echelon.analysis.shocks import patterns
from sm_echelon.analysis.shocks.fevd import VarianceDecomposition
from sm_echelon.analysis.shocks.history import HistoricalDecomposition, decompose
from sm_echelon.analysis.shocks.irf import MOST_PERIODS
from sm_echelon.analysis.shocks.structural_irf import StructuralResponses
from sm_echelon.base.hypothesis import HypothesisTest, bootstrapped, brief, chi_squared_test
from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, flag, integer
from sm_echelon.core.replication import Replicator, stacked_or_nan
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Names, Seed
from sm_echelon.data.columns import as_pandas
from sm_echelon.data.labels import label_index
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.dynamics.responses import variance_shares
from sm_echelon.dynamics.structural import Pattern
from sm_echelon.dynamics.system import Refits, from_flat, scheme_text
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.journal import with_errors_beneath
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table_by_name


def identify(
    results: Any,
    impact: object,
    long_run: object,
    shocks: Names | None,
    raises: object,
    replicator: Replicator,
) -> StructuralResults:
    """Read the patterns, check them, and estimate the impact matrix."""
    fit = fitted_system_of(results)
    impact, long_run = (as_pandas(pattern)[0] for pattern in (impact, long_run))
    labels = patterns.shock_names(impact, long_run, shocks, fit.sample.endog.labels)
    series = fit.sample.endog.names
    names = list(map(str, labels))
    raises = patterns.read_raises(raises)
    if impact is None and long_run is None:
        impact, signs = patterns.cholesky_pattern(names, series)
        raises = signs | raises
    zeros = [
        patterns.read_zeros(given, what, series, names)
        for given, what in ((impact, "impact"), (long_run, "long_run"))
    ]
    sigma = fit.estimates.sigma
    xi = fit.long_run_impact
    pattern = Pattern.counted(zeros[0], zeros[1], sigma, xi)
    patterns.require_identified(pattern, sigma, xi, fit.rank, names)
    found, misfit, settled = (part[0] for part in pattern.solve(sigma[None], xi[None]))
    notes = list(long_run_doubts(fit)) if pattern.long_run.any() else []
    if not settled:
        notes.append(Note("The impact matrix did not converge.", "convergence", "Try fewer zeros."))
    if fit.estimates.from_another_sample:
        notes.append(Note("The matrices and any test come from the sample of the original fit."))
    warn_about(notes)
    return StructuralResults(
        _results=results,
        _pattern=pattern,
        _impact=patterns.with_signs(found, xi, raises, series, names),
        _misfit=float(misfit),
        _shocks=labels,
        _simulation=(replicator.reps, replicator.seed, replicator.n_jobs, replicator.progress),
        _notes=tuple(notes),
    )


@saved_as("structural results")
@dataclass(frozen=True, repr=False)
class StructuralResults(Report):
    r"""Uncorrelated shocks of unit variance, with :math:`u_t = B \varepsilon_t`.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
    >>> results = RestrictedVECM(data, coint_rank=1).fit()
    >>> structural = results.structural(long_run={"real": [], "money": ["lrm", "lry"]})
    >>> structural.transitory
    ['money']
    """

    _results: Any
    _pattern: Pattern
    _impact: Array
    _misfit: float
    _shocks: tuple[Any, ...]
    _simulation: tuple[Any, ...]
    _notes: tuple[Note, ...]

    @property
    def _fit(self) -> FittedSystem:
        return fitted_system_of(self._results)

    @property
    def impact(self) -> pd.DataFrame:
        """The matrix B: the immediate effect of each shock (column) on each series (row)."""
        return self._fit.by_equation(self._impact, self._shocks)

    def _lasting(self) -> Array:
        lasting = self._fit.long_run_impact @ self._impact
        scale = np.linalg.norm(self._impact, axis=1, keepdims=True)
        return np.where(self._pattern.long_run | (np.abs(lasting) < 1e-12 * scale), 0.0, lasting)

    @property
    def long_run_impact(self) -> pd.DataFrame:
        """The lasting effect of each shock on each level, to which the responses converge."""
        warn_about(long_run_doubts(self._fit))
        return self._fit.by_equation(self._lasting(), self._shocks)

    @property
    def transitory(self) -> list[Any]:
        """The shocks without any lasting effect."""
        return [s for s, c in zip(self._shocks, self._lasting().T, strict=True) if not c.any()]

    @property
    def permanent(self) -> list[Any]:
        """The shocks that have a lasting effect on some series."""
        return [shock for shock in self._shocks if shock not in self.transitory]

    @property
    def shocks(self) -> pd.DataFrame:
        """The estimated shocks in each period; where values are missing, their expectations."""
        values = np.linalg.solve(self._impact, self._fit.system.completed.filtered.errors.T).T
        return self._fit.dated(values, label_index(self._shocks))

    @cached_property
    def lr_test(self) -> HypothesisTest:
        """The likelihood-ratio test of the over-identifying zeros.

        With long-run zeros its p-value is bootstrapped, since the chi-squared one is then wrong in
        samples of any length. It is also bootstrapped if the fit had missing values.
        """
        test = self._textbook_test()
        with_gaps = self._fit.estimates.root_with_sigma is not None
        if test.df == 0 or not (self._pattern.long_run.any() or with_gaps):
            return test
        if self._fit.estimates.from_another_sample:
            note = Note("The p-value needs a bootstrap of the original results.")
            return replace(test, pvalue=np.nan, _notes=(note,))
        return self._bootstrapped(Replicator(*self._simulation))

    def _textbook_test(self) -> HypothesisTest:
        df = self._pattern.df
        ratio = self._fit.estimation_nobs * self._misfit
        null = "the over-identifying zeros hold" if df else "no restriction binds"
        return chi_squared_test("Likelihood-ratio test", null, ratio, df)

    @entry_point
    def bootstrap_lr_test(
        self,
        reps: int = 499,
        *,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        r"""Test the over-identifying zeros with a bootstrap likelihood-ratio test.

        .. math:: LR = T \big(\log |BB'| - \log |\Sigma|\big)

        Here :math:`\Sigma` is the unrestricted covariance of the innovations. The samples are
        generated with the zeros imposed, and the whole model is refitted to each.

        Parameters
        ----------
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.

        Returns
        -------
        HypothesisTest
            The statistic of `lr_test`, with its bootstrap p-value.

        Raises
        ------
        ValueError
            If the shocks are exactly identified, so that there is nothing to test.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, chapter 9.
        """
        if self._pattern.df == 0:
            raise ValueError("The shocks are exactly identified, so there is nothing to test.")
        return self._bootstrapped(Replicator.from_options(reps, rng, n_jobs, progress))

    def _bootstrapped(self, replicator: Replicator) -> HypothesisTest:
        fit = self._fit
        fit.require_own_sample("A bootstrap")
        mixing = self._impact @ np.linalg.inv(np.linalg.cholesky(fit.estimates.sigma))
        ratios = partial(
            _ratios, fit.refits, fit.coefficients, self._pattern, self._impact, fit.nobs
        )
        system = replace(fit.system, mixing=mixing)
        draws = system.bootstrap(
            ratios,
            replicator.for_level(0.05),
            batch=fit.refits.batch,
            batches_per_stack=fit.refits.batches_per_stack,
        )
        return bootstrapped(self._textbook_test(), draws, name="likelihood-ratio test")

    @entry_point
    def irf(self, periods: int = 10) -> StructuralResponses:
        """Compute the responses of the levels to the structural shocks.

        Parameters
        ----------
        periods : int, default 10
            The last horizon.

        Returns
        -------
        StructuralResponses
            The responses at horizons 0 to ``periods``, with their bootstrap bands and plots.
        """
        return StructuralResponses(
            _results=self._results,
            periods=integer(periods, "periods", 0, MOST_PERIODS),
            _order=tuple(range(self._fit.size)),
            _pattern=self._pattern,
            _impact=self._impact,
            _shocks=self._shocks,
        )

    @entry_point
    def fevd(self, periods: int = 10) -> VarianceDecomposition:
        r"""Decompose the forecast-error variance of each series into the structural shocks.

        With the structural responses :math:`\Theta_s`, the share of shock :math:`j` in series
        :math:`i` at horizon :math:`h` is

        .. math:: \sum_{s<h} \Theta_s[i, j]^2 \Big/ \sum_{s<h} \sum_k \Theta_s[i, k]^2.

        Parameters
        ----------
        periods : int, default 10
            The last horizon.

        Returns
        -------
        VarianceDecomposition
            The shares for the forecasts 1 to ``periods`` steps ahead.
        """
        responses = self.irf(integer(periods, "periods", 1, MOST_PERIODS) - 1).irfs
        return VarianceDecomposition(
            variance_shares(responses), self._fit.sample.endog.labels, (), self._shocks
        )

    def historical_decomposition(self) -> HistoricalDecomposition:
        """Compute what each shock has contributed to each series in each period.

        Returns
        -------
        HistoricalDecomposition
            The contributions, and the baseline that the series would have followed without shocks.
        """
        return decompose(self._fit, self._impact, self.shocks.to_numpy(), self._shocks)

    @entry_point
    def stderr(
        self,
        reps: int = 499,
        *,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return bootstrap standard errors of `impact` and `long_run_impact`.

        Each replication refits the whole model and identifies the shocks again.

        Parameters
        ----------
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.

        Returns
        -------
        DataFrame
            The standard errors. ``errors["impact"]`` and ``errors["long_run_impact"]`` are shaped
            like those matrices. An entry that is restricted to zero has the error zero.
        """
        return self._errors(Replicator.from_options(reps, rng, n_jobs, progress))

    def _errors(self, replicator: Replicator) -> pd.DataFrame:
        draws = self._fit.bootstrap_estimates(replicator.for_level(0.05))
        doubts = explosive_draw_doubts(self._fit, draws.values, 0.025) if self.permanent else []
        warn_about([*draws.notes("bootstrap"), *doubts])
        coefficients, sigma = from_flat(self._fit.coefficients, draws.values)
        lasting = coefficients.long_run_impact(sigma)
        impact = self._pattern.solve(sigma, lasting, self._impact)[0]
        errors = {
            "impact": impact.std(axis=0),
            "long_run_impact": (lasting @ impact).std(axis=0) * (self._lasting() != 0),
        }
        frames = {
            name: self._fit.by_equation(values, self._shocks) for name, values in errors.items()
        }
        return pd.concat(frames, axis=1)

    @property
    def _scheme(self) -> str:
        """The kind of zeros that identify the shocks, in words."""
        impact = self._pattern.impact
        long_run = self._pattern.long_run
        counts = impact.sum(axis=1)
        order = np.argsort(-counts, kind="stable")
        steps = np.arange(len(counts))
        if not long_run.any() and all(
            sorted(c) == list(steps) for c in (counts, impact.sum(axis=0))
        ):
            names = [self._fit.sample.endog.names[row] for row in order]
            return f"recursive (Cholesky), in the order {', '.join(names)}"
        kinds = {"on impact": impact.sum(), "in the long run": long_run.sum()}
        return "zeros: " + " and ".join(f"{count} {kind}" for kind, count in kinds.items() if count)

    @entry_point
    def summary(self, *, stderr: bool = False) -> Summary:
        """Summarise the impact and long-run matrices, and the test of over-identifying zeros.

        Parameters
        ----------
        stderr : bool, default False
            Whether to show bootstrap standard errors, computed with the ``reps`` and ``rng`` that
            were passed to ``structural``.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        fit = self._fit
        test = self.lr_test
        facts = fit.sample.facts(fit.estimates.presample)
        facts["Cointegrating rank"] = str(fit.rank)
        for kind, shocks in (("Permanent", self.permanent), ("Transitory", self.transitory)):
            facts[f"{kind} shocks"] = ", ".join(map(str, shocks)) or "none"
        facts |= {"Scheme": self._scheme, "Identification": "exact"}
        if test.df:
            source = f"bootstrap, {test.reps} replications" if test.reps else "chi-squared"
            facts["Identification"] = "over-identified"
            facts["LR test"] = brief(test) + ("" if np.isnan(test.pvalue) else f" ({source})")
        matrices = {"impact": ("Impact", self._impact)}
        if self.permanent:
            matrices["long_run_impact"] = ("Long-run impact", self._lasting())
        errors = None
        sections = []
        if flag(stderr, "stderr"):
            errors = self._errors(Replicator(*self._simulation))
            facts["Standard errors"] = f"in parentheses; {scheme_text('iid', self._simulation[0])}"
        for name, (title, values) in matrices.items():
            frame = fit.by_equation(values, self._shocks)
            sections.append(
                table_by_name(title, frame)
                if errors is None
                else with_errors_beneath(title, frame, errors[name])
            )
        return Summary("Structural shocks", facts, sections, [*notes_of(self), *notes_of(test)])


def _ratios(
    refits: Refits,
    shape: Coefficients,
    pattern: Pattern,
    near: Array,
    nobs: int,
    samples: Array,
) -> Array:
    def of_estimates(rows: Array) -> Array:
        coefficients, sigma = from_flat(shape, rows)
        _, misfit, settled = pattern.solve(sigma, coefficients.long_run_impact(sigma), near)
        return np.where(settled, nobs * misfit, np.nan)[:, None]

    return stacked_or_nan(of_estimates, refits.coefficients(samples))
