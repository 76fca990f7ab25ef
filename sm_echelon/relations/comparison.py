"""Ranks and long-run relations of several fitted models, side by side."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.cointegration.normalisation import leading_rows
from sm_echelon.core.linalg import column_norms
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, integer, position_of
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import IntervalMethod, Seed
from sm_echelon.relations.directions import relation_names
from sm_echelon.relations.long_run import LongRun, is_from_arch, long_run_of
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.journal import STARS, journal_section
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table_by_name


@saved_as("comparison")
@dataclass(frozen=True, repr=False)
class Comparison(Report):
    """The ranks and long-run relations of several models, as :func:`compare` returns them.

    Attributes
    ----------
    table : DataFrame
        One column per model and a row per relation and variable; NaN where a model has no such
        term.
    bse_table, pvalue_table : DataFrame
        Shaped like ``table``; NaN where a model has no standard errors. A fixed entry has the
        standard error zero, and no p-value.
    statistics : DataFrame
        Each model's observations, rank, and the p-values of its tests.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import compare, johansen_test
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> compare(johansen_test(data), johansen_test(data, k_ar_diff=0)).coint_rank.size
    2
    """

    table: pd.DataFrame
    _ranks: list[int]
    _notes: tuple[Note, ...]
    bse_table: pd.DataFrame | None = None
    pvalue_table: pd.DataFrame | None = None
    statistics: pd.DataFrame | None = None
    _labels: dict[str, str] = field(default_factory=dict)
    _layout: str = "plain"
    _digits: int | None = None

    @property
    def coint_rank(self) -> pd.Series:
        """Each model's rank."""
        return pd.Series(self._ranks, self.table.columns, name="coint_rank")

    def summary(self) -> Summary:
        """Summarise the relations, the ranks and the tests in one table.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        title = "Long-run relations compared"
        if self._layout == "journal":
            section = journal_section(
                self.table,
                self.bse_table,
                self.pvalue_table,
                self.statistics,
                self._labels,
                self._digits,
            )
            return Summary(title, {}, [section], [STARS, *self.notes], for_a_float=True)
        rows = [(relation, self._labels.get(name, name)) for relation, name in self.table.index]
        cells = [self._ranks, *self.table.to_numpy().tolist()]
        index = pd.MultiIndex.from_tuples([("rank", ""), *rows])
        shown = pd.DataFrame(cells, index, self.table.columns, dtype=object)
        return Summary(
            title, {}, [table_by_name("", shown, digits=self._digits)], self.notes, for_a_float=True
        )

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """Render the table as plain text.

        Returns
        -------
        str
            The table and its notes, as ``print`` shows them.
        """
        return self.summary().as_text()

    def as_html(self) -> str:
        """Render the table as HTML.

        Returns
        -------
        str
            A ``div`` element with the table and its notes.
        """
        return self.summary().as_html()

    def as_latex(self) -> str:
        """Render the table as LaTeX.

        Returns
        -------
        str
            The table and its notes, to go under a caption in a ``table`` environment.
        """
        return self.summary().as_latex()

    def as_csv(self) -> str:
        """Render the table as CSV.

        Returns
        -------
        str
            The table and its notes.
        """
        return self.summary().as_csv()


@entry_point
def compare(
    *results: object,
    names: Sequence[str] | None = None,
    labels: Mapping[Any, str] | None = None,
    layout: Literal["journal", "plain"] = "journal",
    dependent: Hashable | None = None,
    method: IntervalMethod = "asymptotic",
    digits: int | None = None,
    reps: int = 499,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    r"""Set the ranks and long-run relations of fitted models side by side.

    Cointegrating vectors are defined only up to rotation, so each model's :math:`\beta` is
    brought to the form :math:`(I_r, B')'` of Phillips (1991), in the first model's variable order.
    The standard errors are those of that form.

    Parameters
    ----------
    *results : fitted results
        Results of any of the four models, of :func:`johansen_test`, of statsmodels' ``VECM``, or of
        arch's FM-OLS, CCR and dynamic OLS.
    names : sequence of str, optional
        The column headings, by default the models' names.
    labels : mapping, optional
        The text to print for each variable. The attributes keep the variables' names.
    layout : {"journal", "plain"}, default "journal"
        ``"journal"`` prints significance stars, standard errors beneath the coefficients, and rows
        of tests. ``"plain"`` prints the ranks and the coefficients alone.
    dependent : name, optional
        The left-hand series of arch's results, which do not record it. By default it is the first
        series of the other models that is not one of arch's regressors, with a warning if several
        qualify.
    method : {"asymptotic", "bootstrap"}, default "asymptotic"
        How the p-values behind the stars are computed. The bootstrap-t is that of each model's
        ``conf_int``; a model that has none gets no stars.
    digits : int, optional
        The decimals of coefficients and standard errors. By default four, or more if needed.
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
    Comparison
        The coefficients, standard errors and tests, with one column per model.

    Raises
    ------
    TypeError
        If a result has no cointegrating vectors, or a model has not been fitted.

    References
    ----------
    Phillips, P. C. B. (1991). Optimal inference in cointegrated systems. Econometrica 59.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect, RestrictedVECM, compare
    >>> data = danish_data.load_pandas().data
    >>> vecm = RestrictedVECM.from_formula("lrm + lry + ibo", data, coint_rank=1).fit()
    >>> dols = DynamicOLSSelect.from_formula("lrm ~ lry + ibo", data, leads=1, lags=1).fit()
    >>> compare(vecm, dols).table.loc["ec1", "lrm"].tolist()
    [1.0, 1.0]
    """
    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = tuple(results[0])
    if not results:
        raise ValueError("compare() needs at least one fitted result.")
    style, headings = choice(layout, "layout", ["journal", "plain"]), _headings(results, names)
    runs, notes = _long_runs(results, headings, dependent)
    order = list(dict.fromkeys(label for run in runs for label in run.beta.index))
    order.sort(key=lambda name: {"const": 1, "trend": 2}.get(name, 0))
    replicator = None
    if choice(method, "method", ["asymptotic", "bootstrap"]) == "bootstrap":
        replicator = Replicator.from_options(reps, rng, n_jobs, progress).for_level(0.01)
        notes.append(
            Note(f"The stars come from the bootstrap-t, with {replicator.reps} replications.")
        )
    remarks: dict[str, list[str]] = {}
    for number, (heading, result) in enumerate(zip(headings, results, strict=True)):
        runs[number], texts = _in_common_form(result, runs[number], order, replicator)
        for text in texts:
            remarks.setdefault(text, []).append(heading)
    notes += [Note(f"{', '.join(owners)}: {text}") for text, owners in remarks.items()]
    ranks = [run.beta.shape[1] for run in runs]
    if len(set(ranks)) > 1:
        notes.append(
            Note("The ranks differ, so the relations are not estimates of the same thing.")
        )
    relations = relation_names(max(ranks))
    index = pd.MultiIndex.from_product([relations, order], names=["relation", "variable"])

    def stacked(part: str) -> pd.DataFrame:
        frames = [
            pd.DataFrame(getattr(run, part)).reindex(index=order, columns=relations) for run in runs
        ]
        columns = [frame.to_numpy(float).ravel(order="F") for frame in frames]
        return pd.DataFrame(dict(zip(headings, columns, strict=True)), index)

    facts = [
        {"Observations": r.nobs, "Rank": rank, **r.tests}
        for r, rank in zip(runs, ranks, strict=True)
    ]
    return Comparison(
        table=stacked("beta"),
        _ranks=ranks,
        _notes=tuple(notes),
        bse_table=stacked("errors"),
        pvalue_table=stacked("pvalues"),
        statistics=pd.DataFrame(facts, headings, dtype=float).T,
        _labels=_read_labels(labels, order + relations),
        _layout=style,
        _digits=None if digits is None else integer(digits, "digits", 0, 15),
    )


def _in_common_form(
    result: Any, run: LongRun, order: list[str], replicator: Replicator | None
) -> tuple[LongRun, list[str]]:
    """Return a model's relations in the table's normalisation, and the notes to print on them."""
    texts = (
        [note.text for note in notes_of(result) if note.doubt] if isinstance(result, Report) else []
    )
    if run.beta.shape[1] == 0:
        return run, texts
    names = _unit_rows(run.beta.loc[[name for name in order if name in run.beta.index]])
    rows, model = run.beta.index.get_indexer(names).tolist(), getattr(result, "best", result)
    common = run.on_rows(rows)
    if names != order[: len(names)]:
        texts.append(f"beta is normalised on {', '.join(names)}.")
    if run.errors is not None and common.errors is None:
        texts.append("There are standard errors only in the model's own normalisation.")
    if hasattr(model, "_caveats"):
        texts += model._caveats(rows, replicator is not None)  # noqa: SLF001
    if replicator is None or common.errors is None:
        return common, texts
    pvalues = getattr(model, "_bootstrap_pvalues", lambda *_: None)(rows, replicator)
    if pvalues is None:
        texts.append("There is no bootstrap in this normalisation, and so there are no stars.")
    values = np.nan if pvalues is None else np.asarray(pvalues)
    return replace(common, pvalues=pd.DataFrame(values, run.beta.index, run.beta.columns)), texts


def _long_runs(
    results: Sequence[Any], headings: list[str], dependent: Any
) -> tuple[list[LongRun], list[Note]]:
    named = {i: long_run_of(result) for i, result in enumerate(results) if not is_from_arch(result)}
    series = [n for run in named.values() for n in run.beta.index if n not in ("const", "trend")]
    runs, notes = [], []
    for number, result in enumerate(results):
        if number in named:
            runs.append(named[number])
            continue
        regressors = list(map(str, result.params.index))
        wishes = dict.fromkeys(series if dependent is None else [str(dependent)])
        left = [name for name in wishes if name not in regressors]
        if dependent is not None and not left:
            raise ValueError(f"dependent={dependent!r} is a regressor in {headings[number]}.")
        if len(left) > 1:
            text = f"The left-hand series of {headings[number]} is taken to be {left[0]}."
            notes.append(Note(f"{text} If it is another, pass dependent=.", "value"))
        runs.append(long_run_of(result, *left[:1]))
    warn_about(notes)
    return runs, notes


def _read_labels(given: Any, names: list[str]) -> dict[str, str]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError("labels must map names to what is printed for them, as in {'y': 'Output'}.")
    return {
        names[position_of(name, names, "labels")]: str(text) for name, text in (given or {}).items()
    }


def _headings(results: Sequence[Any], names: Sequence[str] | None) -> list[str]:
    if names is not None:
        headings = [str(name) for name in names]
        if isinstance(names, str) or not len(set(headings)) == len(headings) == len(results):
            raise ValueError(f"names must be a list of {len(results)} different headings.")
        return headings
    kinds = [
        getattr(result, "_estimator_type", None) or type(result).__name__.removesuffix("Results")
        for result in results
    ]
    counts = Counter(kinds)
    return [
        kind if counts[kind] == 1 else f"{kind} ({kinds[: place + 1].count(kind)})"
        for place, kind in enumerate(kinds)
    ]


def _unit_rows(beta: pd.DataFrame) -> list[str]:
    series = beta[~beta.index.isin(["const", "trend"])]
    # Rows of unit length make the choice free of the variables' units.
    values = series.to_numpy()
    return list(series.index[leading_rows(values, 1 / column_norms(values.T))])
