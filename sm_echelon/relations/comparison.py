"""Ranks and long-run relations of several fitted models, side by side."""

from __future__ import annotations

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
from sm_echelon.core.options import choice, entry_point, flag, integer, position_of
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
    def notes(self) -> list[str]:
        """The findings beneath the table. Each model's own summary has the advice on them."""
        return [note.finding for note in self._notes]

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

    @entry_point
    def as_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        notes: bool | str | Sequence[str] = True,
    ) -> str:
        """Render the table as LaTeX that needs no package.

        Parameters
        ----------
        caption : str, optional
            The caption, as plain text. With a caption or a label, the result is a numbered table.
        label : str, optional
            The key by which the paper refers to the table, such as ``"tab:money"``.
        notes : bool, str or list of str, default True
            True prints the notes, and False prints no notes.
            Your own text replaces all of them but the key to the stars.

        Returns
        -------
        str
            A ``table`` environment if there is a caption or a label, and otherwise its contents.
        """
        return self.summary().as_latex(caption=caption, label=label, notes=notes)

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
    normalize: bool = True,
) -> Comparison:
    r"""Set the ranks and long-run relations of fitted models side by side.

    Cointegrating vectors are defined only up to rotation, so by default each model's
    :math:`\beta` is brought to the form :math:`(I_r, B')'` of Phillips (1991), in the first model's
    variable order. The standard errors are those of that form. Pass ``normalize=False`` for
    relations that restrictions identify.

    Parameters
    ----------
    *results : fitted results
        Results of any of the four models, of :func:`johansen_test`, of statsmodels' ``VECM``, or of
        arch's FM-OLS, CCR and dynamic OLS. A list of them will do, or a dict by column heading.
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
    normalize : bool, default True
        False shows each model's relations as they were fitted. The default warns where its rotation
        hides a restriction.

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
    fits, headings = _read_results(results, names)
    style = choice(layout, "layout", ["journal", "plain"])
    normalize = flag(normalize, "normalize")
    runs, notes = _long_runs(fits, headings, dependent)
    order = list(dict.fromkeys(label for run in runs for label in run.beta.index))
    order.sort(key=lambda name: {"const": 1, "trend": 2}.get(name, 0))
    replicator = None
    if choice(method, "method", ["asymptotic", "bootstrap"]) == "bootstrap":
        replicator = Replicator.from_options(reps, rng, n_jobs, progress).for_level(0.01)
        text = f"The stars come from the bootstrap-t, with {replicator.reps} replications."
        notes += [
            Note(text),
            *(note.without_warning() for note in replicator.notes(0, "bootstrap")),
        ]

    owners: dict[Note, list[str]] = {}
    for number, (heading, result) in enumerate(zip(headings, fits, strict=True)):
        runs[number], remarks = _column(
            result, runs[number], order if normalize else None, replicator
        )
        for remark in remarks:
            owners.setdefault(remark, []).append(heading)
    notes += [replace(note, text=f"{', '.join(own)}: {note.text}") for note, own in owners.items()]
    ranks = [run.beta.shape[1] for run in runs]
    if len(set(ranks)) > 1:
        notes.append(
            Note("The ranks differ, so the relations are not estimates of the same thing.")
        )
    warn_about(notes)

    relations = relation_names(max(ranks))
    index = pd.MultiIndex.from_product([relations, order], names=["relation", "variable"])

    def stacked(part: str) -> pd.DataFrame:
        frames = [
            pd.DataFrame(getattr(run, part)).reindex(index=order, columns=relations) for run in runs
        ]
        columns = [frame.to_numpy(float).ravel(order="F") for frame in frames]
        return pd.DataFrame(dict(zip(headings, columns, strict=True)), index)

    facts = [
        {"Observations": run.nobs, "Rank": rank, **run.tests}
        for run, rank in zip(runs, ranks, strict=True)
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


def _read_results(
    given: tuple[object, ...], names: Sequence[str] | None
) -> tuple[Sequence[object], list[str]]:
    """Return the results and their headings. They come one by one, in a list or in a dict."""
    results: Sequence[object] = given
    if len(given) == 1 and isinstance(given[0], Mapping):
        results = list(given[0].values())
        names = list(given[0]) if names is None else names
    elif len(given) == 1 and isinstance(given[0], list | tuple):
        results = given[0]
    if not results:
        raise ValueError("compare() needs at least one fitted result.")
    return results, _headings(results, names)


def _column(
    result: object, run: LongRun, order: list[str] | None, replicator: Replicator | None
) -> tuple[LongRun, list[Note]]:
    """Return a model's relations as the table shows them, and the notes to print on them.

    They are normalised on the first variables in ``order`` that allow it, or left as fitted if it
    is None.
    """
    own_notes = notes_of(result) if isinstance(result, Report) else ()
    notes = [note.without_warning() for note in own_notes if note.doubt]
    if run.beta.shape[1] == 0:
        return run, notes

    rows = None
    if order is not None:
        run, rows, remarks = _normalised(run, order)
        notes += remarks
    model = getattr(result, "best", result)
    if hasattr(model, "_caveats"):
        notes += model._caveats(rows, replicator is not None)  # noqa: SLF001
    if replicator is None or run.errors is None:
        return run, notes

    pvalues = getattr(model, "_bootstrap_pvalues", lambda *_: None)(rows, replicator)
    if pvalues is None:
        notes.append(
            Note("There is no bootstrap in this normalisation, and so there are no stars.")
        )
    values = np.nan if pvalues is None else np.asarray(pvalues)
    return replace(run, pvalues=pd.DataFrame(values, run.beta.index, run.beta.columns)), notes


def _normalised(run: LongRun, order: list[str]) -> tuple[LongRun, list[int], list[Note]]:
    """Return the relations with an identity block, the rows of that block, and notes on it."""
    names = _unit_rows(run.beta.loc[[name for name in order if name in run.beta.index]])
    rows = run.beta.index.get_indexer(names).tolist()
    rotated = run.on_rows(rows)
    notes = []
    if names != order[: len(names)]:
        notes.append(Note(f"beta is normalised on {', '.join(names)}."))
    if run.errors is not None and rotated.errors is None:
        notes.append(Note("There are standard errors only in the model's own normalisation."))
    if run.rotation_hides_restrictions(rows):
        notes.append(
            Note(
                "The relations are rotated to a common form, in which the restrictions that were "
                "fitted and tested do not show.",
                "specification",
                advice="Pass normalize=False to see them as fitted.",
            )
        )
    return rotated, rows, notes


def _long_runs(
    results: Sequence[Any], headings: list[str], dependent: Hashable
) -> tuple[list[LongRun], list[Note]]:
    named = {i: long_run_of(result) for i, result in enumerate(results) if not is_from_arch(result)}
    series = [n for run in named.values() for n in run.beta.index if n not in ("const", "trend")]
    runs = []
    notes = []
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
            notes.append(Note(text, "value", advice="If it is another, pass dependent=."))
        runs.append(long_run_of(result, *left[:1]))
    return runs, notes


def _read_labels(given: object, names: list[str]) -> dict[str, str]:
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
