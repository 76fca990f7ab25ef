"""The results of a search for restrictions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import stats

from sm_echelon.analysis.checks.residuals import tests_section
from sm_echelon.analysis.fitted import fitted_system_of
from sm_echelon.analysis.sections import model_equation
from sm_echelon.base.model import spec_of
from sm_echelon.base.other_names import is_available, replacement
from sm_echelon.base.results import ModelResults, notes_of
from sm_echelon.core.linalg import Array, least_squares
from sm_echelon.core.tags import saved_as
from sm_echelon.relations.directions import (
    Relation,
    equations,
    linear_text,
    relations_text,
    span_of,
)
from sm_echelon.relations.long_run import LongRun, long_run_of
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import lines, table
from sm_echelon.vecm.results import RestrictedVECMResults, order_facts, residual_tests_of
from sm_echelon.vecm.search.branch_and_bound import Search, Settings
from sm_echelon.vecm.search.trials import Trials

if TYPE_CHECKING:
    from sm_echelon.vecm.search.model import VECMRestrictionSearch


@saved_as("search outcome")
@dataclass(frozen=True)
class Outcome:
    """The models found, and the hypotheses tested.

    Each row of ``tested`` holds the numbers of one hypothesis's candidate spans, padded with -1.
    """

    models: list[RestrictedVECMResults]
    unrestricted: RestrictedVECMResults | None
    candidates: list[str]
    tested: Array
    df: Array
    ratios: Array
    passed: Array
    by_bic: bool
    facts: dict[str, str]

    @classmethod
    def of(
        cls,
        trials: Trials,
        search: Search,
        settings: Settings,
        exhaustive: bool,
        spans: list[Relation],
        models: list[RestrictedVECMResults],
        best: RestrictedVECMResults,
    ) -> Self:
        rank = trials.rank
        names = [str(label) for label in best.beta.index]
        fitted = trials.fitted
        tested = [[*members, *[-1] * (rank - len(members))] for members in fitted]
        screen = settings.screen_level
        facts = {
            "Search": "exhaustive" if exhaustive else "branch and bound",
            "Levels": f"{100 * settings.level:g}% to accept, "
            + ("Theorem 3's bound" if screen is None else f"{100 * screen:g}%")
            + " to screen",
            "Ranked by": "BIC" if settings.by_bic else "degrees of freedom, then p-value",
        }
        return cls(
            models=models,
            unrestricted=None if models else best,
            candidates=[relations_text([relation], names) for relation in spans],
            tested=np.array(tested, dtype=int).reshape(len(tested), rank),
            df=np.array([trials.df(members) for members in fitted], dtype=int),
            ratios=np.array([trials.ratios[members] for members in fitted]),
            passed=np.array([search.passes(members) for members in fitted], dtype=bool),
            by_bic=settings.by_bic,
            facts=facts,
        )


@saved_as("vecm restriction search results")
class VECMRestrictionSearchResults(ModelResults):
    """The results of :meth:`VECMRestrictionSearch.fit`.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import VECMRestrictionSearch
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> search = VECMRestrictionSearch(data, coint_rank=1, theory=["lrm - lry"]).fit()
    >>> search.table.columns.tolist()
    ['df', 'lr', 'pvalue', 'relations']
    """

    model: VECMRestrictionSearch
    _estimates: Outcome

    @property
    def models(self) -> list[RestrictedVECMResults]:
        """The top models, best first; empty if none is accepted."""
        return list(self._estimates.models)

    @property
    def best(self) -> RestrictedVECMResults:
        """The first of `models`, or the unrestricted model if none is accepted."""
        return self._estimates.unrestricted or self._estimates.models[0]

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return self.best.coint_rank

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors of `best`."""
        return self.best.beta

    @property
    def weights(self) -> pd.Series:
        """The weight of each row, which all models share."""
        return self.best.weights

    @property
    def half_life(self) -> pd.Series:
        """The half-life of each relation of `best`."""
        return self.best.half_life

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The residual tests of `best`."""
        return self.best.diagnostics

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return self.best.nobs

    @property
    def lag_table(self) -> pd.DataFrame | None:
        """The criteria for each ``k_ar_diff``, if it was chosen or ``maxlags`` was given."""
        return self.best.lag_table

    @property
    def outliers(self) -> list[Any]:
        """The dates that have an impulse dummy as outliers."""
        return self.best.outliers

    @property
    def n_candidates(self) -> int:
        """The number of spans tried for a vector."""
        return len(self._estimates.candidates)

    @property
    def n_fits(self) -> int:
        """The number of hypotheses tested."""
        return len(self._estimates.ratios)

    @property
    def _names(self) -> list[str]:
        return self._sample.beta_names

    @property
    def table(self) -> pd.DataFrame:
        """The ``df``, ``lr``, ``pvalue`` and ``relations`` of each of `models`."""
        texts = [relations_text(_relations_of(model), self._names) for model in self.models]
        tests = [model.lr_test for model in self.models]
        frame = _tests([t.df for t in tests], [t.statistic for t in tests], texts)
        if self._estimates.by_bic:
            frame.insert(3, "bic", frame["lr"] - frame["df"] * np.log(self.nobs))
        return frame.rename_axis("model")

    @cached_property
    def trail(self) -> pd.DataFrame:
        """Every hypothesis that was fitted, in order, and whether it ``passed`` the screening.

        Branch and bound settles most combinations by bounds. With ``exhaustive=True`` all are here.
        """
        outcome = self._estimates
        texts = [", ".join(outcome.candidates[m] for m in row if m >= 0) for row in outcome.tested]
        frame = _tests(outcome.df, outcome.ratios, texts)
        return frame.assign(vectors=np.sum(outcome.tested >= 0, axis=1), passed=outcome.passed)

    def _long_run(self) -> LongRun:
        return long_run_of(self.best)

    def _equations(self, results: RestrictedVECMResults) -> list[str]:
        """Write each restricted vector in terms of its directions, and each free one in full."""
        texts = equations(results.beta)
        for column, relation in enumerate(_relations_of(results)):
            weights = least_squares(span_of(relation), results.beta.to_numpy()[:, column])
            terms = linear_text(weights, [direction.label(self._names) for direction in relation])
            texts[column] = f"{results.beta.columns[column]} = {terms}"
        return texts

    def _instead_of(self, name: str) -> str | None:
        call = replacement(name) or name
        if is_available(call, dir(RestrictedVECMResults)) or replacement(name):
            return f"A search has several models. For the first of them, use best.{call}."
        return None

    def summary(self) -> Summary:
        """Summarise the search.

        Returns
        -------
        Summary
            The settings, the table of accepted models and the relations of each.
        """
        sample = self._sample
        spec = self._spec
        facts = sample.facts(sample.lags + 1)
        facts |= order_facts(spec, self.best.rank_test)
        if spec.theory:
            facts["Theory"] = ", ".join(d.definition(self._names) for d in spec.theory)
        if spec.weakly_exogenous:
            labels = [direction.label(sample.endog.names) for direction in spec.weakly_exogenous]
            facts["Weakly exogenous"] = ", ".join(labels)
        facts |= self._estimates.facts
        facts["Tested"] = f"{self.n_fits:,} hypotheses from {self.n_candidates:,} candidates"
        sections = [
            model_equation(fitted_system_of(self.best), with_key=False),
            table("Accepted models, best first", self.table),
        ]
        sections += [lines(f"Model {i}", self._equations(m)) for i, m in enumerate(self.models)]
        if not self.models:
            sections.append(lines("Unrestricted model", equations(self.beta)))
        best = "model 0" if self.models else "the unrestricted model"
        sections.append(tests_section(residual_tests_of(self.best), f"Residual tests of {best}"))
        return Summary("VECM restriction search", facts, sections, notes_of(self))


def _relations_of(results: RestrictedVECMResults) -> tuple[Relation, ...]:
    return spec_of(results.model).relations


def _tests(df: Array | list[int], ratios: Array | list[float], texts: list[str]) -> pd.DataFrame:
    df = np.array(df, dtype=int)
    ratios = np.array(ratios, dtype=float)
    columns = {"df": df, "lr": ratios, "pvalue": stats.chi2.sf(ratios, df)}
    return pd.DataFrame({**columns, "relations": pd.Series(texts, dtype=object)})
