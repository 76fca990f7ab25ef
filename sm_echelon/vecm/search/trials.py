"""The hypotheses that a search has tested, fitted in batches and never twice."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np
from scipy import special

from sm_echelon.cointegration.em import at_ranks, maximise, problem_at_rank
from sm_echelon.cointegration.identification import equivalence_key
from sm_echelon.cointegration.reduced_rank import Canonical, ReducedRank, VECMDesign
from sm_echelon.cointegration.switching import Optima, Span, best_free, criterion, minimise, whiten
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.vecm.search.candidates import Directions

# A hypothesis is the sorted numbers of its candidates.
Members = tuple[int, ...]

_STEPS_PER_FIT = 200
_FITS_AT_ONCE = 500


class Trials:
    """Likelihood ratios of sets of candidates, within a budget of fits.

    Every hypothesis shares the restrictions on alpha, which ``extra_df`` counts. A part of a
    hypothesis need only be known to lie below a limit. Its upper bound is then kept in ``bounds``,
    apart from the fitted ``ratios``.
    """

    def __init__(
        self,
        design: VECMDesign,
        y: Array,
        rank: int,
        loadings: Array | None,
        directions: Directions,
        budget: int,
        report: Callable[[int], None],
    ) -> None:
        self._design = design
        self._y = y
        self._loadings = loadings
        problem = self._problem = problem_at_rank(design, y, rank)
        self.rank = rank
        self.nobs = problem.nobs
        self.directions = directions
        self.extra_df = 0 if loadings is None else rank * (len(loadings) - loadings.shape[1])
        self._canonical = problem.canonical(loadings)
        self._free_minimum = problem.canonical().minimum(rank)
        self._budget = budget
        self._report = report
        self._steps = 0
        most_columns = directions.size - rank if rank else 0
        self.candidates = directions.candidates(most_columns)
        self.own_df = [most_columns + 1 - len(c.columns) for c in self.candidates]
        self.ratios: dict[Members, float] = {}
        self.bounds: dict[Members, float] = {}
        self.n_unconverged = 0

        self._from_few_starts: set[Members] = set()
        self._spans: dict[int, Span] = {}
        self._vectors: dict[int, Array] = {}

        self._floors: dict[tuple[int, int], float] = {}
        self._keys: dict[Members, tuple[bytes, ...]] = {}

    def df(self, members: Members) -> int:
        return sum(self.own_df[member] for member in members) + self.extra_df

    def pvalue(self, members: Members) -> float:
        return float(special.chdtrc(self.df(members), self.ratios[members]))

    def _span(self, member: int) -> Span:
        if member not in self._spans:
            columns = self.directions.matrix[:, self.candidates[member].columns]
            self._spans[member] = whiten(self._canonical, columns)
        return self._spans[member]

    def fit(self, hypotheses: Iterable[Members]) -> None:
        """Fit those of some equally long hypotheses that are new."""
        new = [members for members in dict.fromkeys(hypotheses) if members not in self.ratios]
        for batch in self._in_batches(new):
            optima = self._optima(batch)
            ratios, converged = self._ratios(batch, optima)
            self.ratios.update(zip(batch, np.maximum(ratios, 0.0).tolist(), strict=True))
            if len(batch[0]) == 1:
                self._vectors.update(
                    zip((m for (m,) in batch), optima.vectors[:, :, 0], strict=True)
                )
            self.n_unconverged += int(np.sum(~converged))

    def fit_once_per_model(self, hypotheses: list[Members]) -> None:
        """Fit one of each set of equivalent hypotheses, which share their ratio."""
        new = [members for members in hypotheses if members not in self.ratios]
        # The last of a set replaces the others.
        standing_for = {self.key(members): members for members in new}
        self.fit(standing_for.values())
        for members in new:
            self.ratios[members] = self.ratios[standing_for[self.key(members)]]

    def is_below(self, members: Members, limit: float) -> bool:
        """Whether the ratio is known not to exceed the limit."""
        return self.ratios.get(members, self.bounds.get(members, np.inf)) <= limit

    def glance_at(self, hypotheses: Iterable[Members]) -> None:
        """Bound equally long hypotheses by their members' own vectors and the best free ones."""
        new = [members for members in dict.fromkeys(hypotheses) if members not in self.bounds]
        if not new:
            return
        b = transposed(np.array([[self._vectors[member] for member in members] for members in new]))
        d = np.tile(self._canonical.unexplained, (len(b), 1))
        if b.shape[2] < self.rank:
            b = np.concatenate([b, best_free(d, b, self.rank - b.shape[2])], axis=2)
        bounds = self.nobs * (criterion(d, b) - self._free_minimum)
        self.bounds.update(zip(new, bounds.tolist(), strict=True))

    def decide(self, limits: dict[Members, float]) -> None:
        """Give each of some equally long hypotheses a bound below its limit, or else its ratio."""
        self.glance_at(limits)
        doubtful = [
            members
            for members, limit in limits.items()
            if members not in self.ratios and self.bounds[members] > limit
        ]
        for batch in self._in_batches(doubtful):
            goals = (
                np.array([limits[members] for members in batch]) / self.nobs + self._free_minimum
            )
            ratios = self._ratios(batch, self._optima(batch, goals - 1e-12))[0]
            for members, ratio in zip(batch, ratios.tolist(), strict=True):
                if ratio <= limits[members]:
                    self.bounds[members] = ratio
                else:
                    self.ratios[members] = ratio
                    self._from_few_starts.add(members)

    @property
    def fitted(self) -> list[Members]:
        """The hypotheses whose ratios are fit to report. Few starts can overstate a ratio."""
        return [members for members in self.ratios if members not in self._from_few_starts]

    def _in_batches(self, hypotheses: list[Members]) -> Iterator[list[Members]]:
        self.require_room(len(hypotheses))
        for first in range(0, len(hypotheses), _FITS_AT_ONCE):
            batch = hypotheses[first : first + _FITS_AT_ONCE]
            yield batch
            self._report(len(batch))

    def _optima(self, batch: list[Members], goals: Array | None = None) -> Optima:
        problems = [[self._span(member) for member in members] for members in batch]
        tolerance = 1e-6 / self.nobs
        return minimise(self._canonical.unexplained, problems, self.rank, tolerance, True, goals)

    def _ratios(self, batch: list[Members], optima: Optima) -> tuple[Array, Array]:
        """Return the likelihood ratios of those hypotheses, and whether their fits settled."""
        return self.nobs * (optima.values - self._free_minimum), optima.converged

    def floor(self, members: Members) -> float:
        """A lower bound on the ratio that needs no fit.

        The criterion is the sum of the logs of D's eigenvalues within the span of beta. With m of
        the r vectors inside the members' joint span, Cauchy's interlacing puts the top m of them
        above the lowest m there.
        """
        union = 0
        for member in members:
            union |= self.candidates[member].members
        if (union, len(members)) not in self._floors:
            count = len(members)
            basis = whiten(self._canonical, self.directions.basis(union)).basis
            within = np.linalg.eigvalsh(basis.T @ (self._canonical.unexplained[:, None] * basis))
            lowest = self._canonical.unexplained[: self.rank].copy()
            lowest[-count:] = np.maximum(lowest[-count:], within[:count])
            self._floors[union, count] = self.nobs * (np.log(lowest).sum() - self._free_minimum)
        return self._floors[union, len(members)]

    def require_room(self, fits: int) -> None:
        """Stop now if that many more fits would pass the budget."""
        if len(self.ratios) + fits > self._budget:
            self._stop()

    def spend(self, steps: int) -> None:
        """Count work that leads to no fit, which must end too."""
        self._steps += steps
        if self._steps > _STEPS_PER_FIT * self._budget:
            self._stop()

    def _stop(self) -> None:
        raise ValueError(
            f"The search was stopped at its budget, max_fits={self._budget:,}, after "
            f"{len(self.ratios):,} fits: too many combinations remain. Raise max_fits or "
            "screen_level, lower top or coint_rank, use fewer series or theory directions, or "
            "leave exhaustive=False."
        )

    def key(self, members: Members) -> tuple[bytes, ...]:
        """Equal for hypotheses that are the same model."""
        if members not in self._keys:
            spans = [self.directions.balanced[:, self.candidates[m].columns] for m in members]
            self._keys[members] = equivalence_key(spans, self.rank)
        return self._keys[members]


class TrialsWithGaps(Trials):
    """With missing cells, each hypothesis gets its own run of EM.

    The unrestricted model's expected moments overstate every ratio, so they only order the tests.
    """

    @cached_property
    def _free_llf(self) -> float:
        return float(maximise(self._design, self._y, at_ranks(self.rank)).llf)

    def _ratios(self, batch: list[Members], optima: Optima) -> tuple[Array, Array]:
        def solver(problem: ReducedRank, numbers: Array) -> tuple[Array, Array]:
            canonical = problem.canonical(self._loadings)
            spans = [
                [
                    whiten(
                        Canonical(*own), self.directions.matrix[:, self.candidates[member].columns]
                    )
                    for member in batch[number]
                ]
                for number, *own in zip(
                    numbers, canonical.unexplained, canonical.basis, canonical.inverse, strict=True
                )
            ]
            beta = (
                canonical.basis
                @ minimise(
                    canonical.unexplained, spans, self.rank, 1e-7 / self.nobs, hasty=True
                ).vectors
            )
            return problem.alpha_given(beta, self._loadings), beta

        start = np.tile(self._problem.factor, (len(batch), 1, 1))
        found = maximise(self._design, self._y, solver, 1e-6, len(batch), start)
        return 2 * (self._free_llf - found.llf), found.converged

    def is_below(self, members: Members, limit: float) -> bool:
        return self.ratios.get(members, np.inf) <= limit

    def decide(self, limits: dict[Members, float]) -> None:
        self.fit(limits)

    def floor(self, members: Members) -> float:
        """No bound holds without a fit."""
        return 0.0
