"""Estimate one VARMA structure: starting values, the optimiser's runs, and the covariance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sm_echelon.cointegration.normalisation import Vector, echelon_basis
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import (
    Coefficients,
    FreeParameters,
    SystemEstimates,
    free_parameters,
)
from sm_echelon.dynamics.process import forgets, radius
from sm_echelon.varma.estimation.least_squares import (
    RowwiseLeastSquares,
    refined_beta,
    starting_beta,
)
from sm_echelon.varma.estimation.likelihood import Likelihood, Point
from sm_echelon.varma.estimation.long_var import LongVar, order_by_rule
from sm_echelon.varma.estimation.multistart import SHORT_RUN, Race, Start, is_doubtful
from sm_echelon.varma.estimation.optimiser import (
    Optimiser,
    Optimum,
    Rival,
    inverse_root,
    whitener_of,
    with_ma_radius,
)
from sm_echelon.varma.estimation.penalised import PenalisedLikelihood
from sm_echelon.varma.estimation.structure import Structure, in_standard_units, on_largest_entries
from sm_echelon.varma.estimation.units import Units, VARMAArrays

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class VARMAFit:
    """Estimates in the user's units, and how they were reached."""

    estimates: SystemEstimates
    vectors: list[Vector]
    llf: float
    iterations: int
    repaired: bool
    singular: bool
    doubtful: bool
    ma_radius: float
    penalty: float
    long_var_order: int | None = None

    @property
    def objective(self) -> float:
        """What was maximised: the log-likelihood, less half of any penalty."""
        return self.llf - self.penalty / 2


class VARMAProblem:
    """One structure on one sample. The work is done in standard units."""

    def __init__(
        self,
        arrays: VARMAArrays,
        structure: Structure,
        method: str = "mle",
        presample: int = 0,
        long_var: LongVar | None = None,
    ) -> None:
        """The conditional likelihood takes at least ``presample`` rows as given.

        ``long_var`` is a first stage on the standardised sample, if several problems share one.
        """
        self._shared_long_var = long_var
        exact = method == "exact"
        self.structure = structure
        self.mask = structure.mask(arrays)
        free_constants = arrays.constant == "inside" or bool(self.mask.regressors[:, :1].all())
        self.units = Units.of(arrays, centre=free_constants)
        self.arrays = self.units.standardised(arrays)
        self.presample = 0 if exact else max(structure.echelon.degree, presample)
        arguments = self.arrays, len(self.mask.ma), self.presample
        penalised = method == "penalized"
        self.likelihood = (
            PenalisedLikelihood(*arguments) if penalised else Likelihood(*arguments, exact)
        )
        self._spans = [
            echelon_basis(self.units.standard_beta(span), range(len(span)))[0]
            for span in structure.spans
        ]
        where = self.mask.positions()
        # Fixed entries of alpha or beta have a meaning only in the reported normalisation.
        self._pinned = bool(
            np.isin(list(structure.fixed), np.append(where.alpha, where.beta)).any()
        )
        # Zeros in alpha say which vector is which, but leave the scale of each free.
        self._scale_is_free = not structure.echelon.static_rows and not any(
            position in where.beta or (position in where.alpha and value != 0)
            for position, value in structure.fixed.items()
        )
        self._reported: list[Vector] | None = None

    @cached_property
    def long_var(self) -> LongVar:
        if self._shared_long_var is not None:
            return self._shared_long_var
        degree = self.structure.echelon.degree
        nobs, size = self.arrays.y.shape
        widest = size * (2 * degree + 1) + self.arrays.regressors.shape[1]
        order = order_by_rule(self.arrays, "log", at_least=degree + 1)
        return LongVar(self.arrays, max(min(order, nobs - degree - widest - 2), degree + 1))

    @cached_property
    def _held(self) -> Coefficients:
        """The identity in A0, the fixed values, and zeros elsewhere."""
        flat = np.zeros(self.mask.flat().size)
        flat[self.mask.positions().a0.diagonal()] = 1.0
        flat[list(self.structure.fixed)] = list(self.structure.fixed.values())
        return self.units.to_standard(self.mask.with_flat(flat))

    @property
    def has_ma_terms(self) -> bool:
        held = self._held
        off_diagonal = self.structure.echelon.a0_mask() & (self.mask.a0 | (held.a0 != 0))
        return bool(
            self.mask.ma.any()
            or held.ma.any()
            or off_diagonal.any()
            or self.structure.echelon.static_rows
        )

    def _reported_vectors(self, coefs: Coefficients) -> list[Vector]:
        if self._reported is not None:
            return self._reported
        vectors = []
        if coefs.differenced:
            vectors = self.structure.reported_vectors(
                self.units.user_beta(coefs.beta), self.units, self.mask
            )
        if self._pinned:
            self._reported = vectors
        return vectors

    def _working_vectors(self, coefs: Coefficients) -> list[Vector]:
        """A normalisation for the optimiser: on the strongest entries, far from a singular one."""
        size = self.arrays.size
        if coefs.differenced and not self._pinned:
            return self.structure.vectors(coefs.beta, np.ones(size), self._spans, 0.7)
        vectors = self._in_standard_units(self._reported_vectors(coefs))
        return on_largest_entries(vectors, coefs.beta, size) if self._scale_is_free else vectors

    def _in_standard_units(self, vectors: list[Vector]) -> list[Vector]:
        return [in_standard_units(vector, self.units) for vector in vectors]

    def _as_reported(
        self, coefs: Coefficients
    ) -> tuple[Coefficients, FreeParameters, list[Vector]]:
        """`_charted` in the normalisation that the user will see, which is chosen here alone."""
        vectors = self._reported_vectors(coefs)
        return *self._charted(coefs, self._in_standard_units(vectors)), vectors

    def _charted(
        self, coefs: Coefficients, vectors: list[Vector]
    ) -> tuple[Coefficients, FreeParameters]:
        """The coefficients in a normalisation, with the fixed values, and what is free there."""
        coefs = self.structure.normalised(coefs, vectors)
        if self.structure.fixed:
            fixed = np.setdiff1d(list(self.structure.fixed), self.mask.positions().beta)
            flat = coefs.flat()
            flat[fixed] = self._held.flat()[fixed]
            coefs = coefs.with_flat(flat)
        return coefs, self.structure.parameters(self.mask, vectors)

    def for_optimiser(self, coefs: Coefficients) -> tuple[Coefficients, FreeParameters]:
        """Return standard coefficients in the optimiser's normalisation, and what is free there."""
        return self._charted(coefs, self._working_vectors(coefs))

    def own_start(self, with_ma: bool) -> Coefficients:
        """Return the least-squares estimate or, without MA terms, a plain autoregression."""
        return self._two_stage(with_ma and self.has_ma_terms)[0]

    def _two_stage(self, with_ma: bool) -> tuple[Coefficients, RowwiseLeastSquares, list[Vector]]:
        """Return `own_start`, with its regressions and its normalisation."""
        coefs = self._held
        mask = self.mask
        order = len(self.mask.ma)
        if not with_ma:
            mask = replace(mask, a0=np.zeros_like(mask.a0), ma=np.zeros_like(mask.ma))
        if self.structure.rank:
            if with_ma:
                orders = range(order, self.long_var.order + 1)
                order = self.arrays.var_order(orders, "aic")
            beta = starting_beta(
                self.long_var, self.structure.echelon, self.structure.rank, self._spans, order
            )
            coefs = replace(coefs, beta=beta)
            has_static = (
                self.structure.echelon.static_rows and self.structure.rank < self.arrays.size
            )
            if with_ma is self.has_ma_terms and (has_static or self._pinned):
                vectors = self._in_standard_units(self._reported_vectors(coefs))
                coefs = replace(coefs, beta=refined_beta(self.arrays, beta, vectors, order))
        regressions = RowwiseLeastSquares(self.long_var, mask, proxies=with_ma)
        coefs, _, reported = self._as_reported(coefs)
        return regressions.fit(coefs), regressions, reported

    def run(
        self,
        start: Start,
        maxiter: int,
        tolerance: float,
        rival: Rival | None = None,
        refit: bool = False,
    ) -> Optimum:
        """Run the optimiser once, from a start in standard units.

        A start that has a sigma is an earlier maximum, and is resumed as it is.
        """
        coefs, free = self.for_optimiser(start[0])
        sigma = start[1]
        optimiser = Optimiser(self.likelihood, free, self.mask)
        point = (
            optimiser.start(coefs, self.long_var.sigma, refit)
            if sigma is None
            else optimiser.resume(coefs, sigma)
        )
        return optimiser.run(point, maxiter, tolerance, rival)

    def maximise(
        self,
        maxiter: int,
        starts: tuple[Start, ...] = (),
        search: bool = True,
        tolerance: float = _TOLERANCE,
        leave_circle: bool = False,
    ) -> Optimum:
        """Return the best of the runs from the given starts and, if ``search``, from our own.

        The given starts are in the user's units. In a search each start gets a short run, and only
        the best goes on; with ``leave_circle``, not even that if it has reached the unit circle.
        """
        scale = np.outer(self.units.y_scale, self.units.y_scale)
        race = Race(self, min(maxiter, SHORT_RUN) if search else maxiter, tolerance)
        for coefs, sigma in starts:
            race.enter((self.units.to_standard(coefs), None if sigma is None else sigma / scale))
        if search:
            race.search()
        on_circle = not forgets(race.best.point.ma_radius, self.likelihood.nobs)
        return race.best if leave_circle and on_circle else race.finish(maxiter)

    def in_user_units(self, point: Point) -> tuple[Coefficients, Array]:
        scale = self.units.y_scale
        return self.units.to_user(point.coefs), point.process.sigma * np.outer(scale, scale)

    def maximum_likelihood(
        self,
        maxiter: int,
        starts: tuple[Start, ...] = (),
        search: bool = True,
        leave_circle: bool = False,
    ) -> VARMAFit:
        return self.finished(self.maximise(maxiter, starts, search, leave_circle=leave_circle))

    def finished(self, optimum: Optimum) -> VARMAFit:
        """An optimum in the reported normalisation, with its covariance."""
        coefs, free, vectors = self._as_reported(optimum.point.coefs)
        point = replace(optimum.point, coefs=coefs)
        if self.arrays.missing is None:
            root = None
            cov, singular = _inverse(self.likelihood.information(point, free))
        else:
            root, singular = Optimiser(self.likelihood, free, self.mask).observed_root(point)
            cov = root[: len(free.positions)] @ root[: len(free.positions)].T
        return self._in_user_terms(
            replace(optimum, point=point), free, vectors, cov, singular, root
        )

    def least_squares(self) -> VARMAFit:
        coefs, regressions, vectors = self._two_stage(self.has_ma_terms)
        coefs, free = self._charted(coefs, self._in_standard_units(vectors))
        repaired = radius(-coefs.reduced(coefs.ma)) > 1
        estimate = coefs
        coefs = with_ma_radius(coefs, free, 0.98) if repaired else coefs
        point = self._point(coefs, self.long_var.sigma)
        point = self._point(coefs, self.likelihood.scatter(point))
        cov, singular = _inverse(self.likelihood.information(point, free))
        linear = len(regressions.entries)  # beta comes after
        sigma = self.long_var.sigma if repaired else point.process.sigma
        # The regressions take beta as known. Its error passes into them as into the likelihood's.
        cross = cov[:linear, linear:]
        passed_on = cross @ _inverse(cov[linear:, linear:])[0] @ cross.T
        cov[:linear, :linear] = regressions.covariance(estimate, sigma) + passed_on
        fit = self._in_user_terms(Optimum(point, True, 0, repaired), free, vectors, cov, singular)
        return replace(fit, long_var_order=self.long_var.order if self.has_ma_terms else None)

    def profile_likelihood(self, coefs: Coefficients, sigma: Array) -> float:
        """The log-likelihood of coefficients in the user's units, maximised over sigma."""
        nothing = free_parameters([])
        optimiser = Optimiser(self.likelihood, nothing, self.mask)
        scale = np.outer(self.units.y_scale, self.units.y_scale)
        point = optimiser.best_covariance(self.units.to_standard(coefs), sigma / scale)
        return -np.inf if point is None else self.log_likelihood(point)

    def log_likelihood(self, point: Point) -> float:
        """In the user's units."""
        constant = self.units.deviance_constant(self.arrays, self.presample)
        return -(point.value - point.penalty + constant) / 2

    def _point(self, coefs: Coefficients, sigma: Array) -> Point:
        point = self.likelihood.at(coefs, whitener_of(sigma), np.inf)
        if point is None:
            raise np.linalg.LinAlgError("the estimates are not finite")
        return point

    def _in_user_terms(
        self,
        optimum: Optimum,
        standard_free: FreeParameters,
        vectors: list[Vector],
        cov: Array,
        singular: bool,
        root: Array | None = None,
    ) -> VARMAFit:
        standard = optimum.point.coefs
        free = self.structure.parameters(self.mask, vectors)
        coefs, sigma = self.in_user_units(optimum.point)
        # The change of units is quadratic in the parameters, so central differences are exact.
        steps = np.diag(np.sqrt(np.diag(cov)))
        up, down = (
            self.units.to_user(standard_free.moved(standard, s)).flat() for s in (steps, -steps)
        )
        jacobian = (up - down)[:, free.positions].T / (2 * steps.diagonal())
        cov = jacobian @ cov @ jacobian.T
        if root is not None:
            scale = np.outer(self.units.y_scale, self.units.y_scale).reshape(-1, 1)
            root = np.vstack([jacobian @ root[: len(cov)], scale * root[len(cov) :]])
        estimates = SystemEstimates(
            coefficients=self._exact_entries(coefs, vectors),
            sigma=sigma,
            free=free,
            cov=(cov + cov.T) / 2,
            presample=self.presample,
            stationary_start=self.likelihood.exact,
            converged=optimum.converged,
            sigma_is_maximum=optimum.iterations > 0 and not optimum.repaired,
            root_with_sigma=root,
        )
        return VARMAFit(
            estimates=estimates,
            vectors=vectors,
            llf=self.log_likelihood(optimum.point),
            iterations=optimum.iterations,
            repaired=optimum.repaired,
            singular=singular,
            doubtful=is_doubtful(optimum),
            ma_radius=optimum.point.ma_radius,
            penalty=optimum.point.penalty,
        )

    def _exact_entries(self, coefs: Coefficients, vectors: list[Vector]) -> Coefficients:
        """Remove the rounding that the change of units leaves in ones and fixed values."""
        flat = coefs.flat()
        flat[list(self.structure.fixed)] = list(self.structure.fixed.values())
        coefs = coefs.with_flat(flat)
        np.fill_diagonal(coefs.a0, 1.0)
        for column, vector in enumerate(vectors):
            coefs.beta[:, column] = vector.through(coefs.beta[:, column])
        for column, row in enumerate(self.structure.echelon.static_rows if vectors else []):
            coefs.a0[row] = coefs.beta[: len(coefs.a0), column]
            coefs.alpha[row, column] = -1.0
        return coefs


def _inverse(information: Array) -> tuple[Array, bool]:
    root, singular = inverse_root(information)
    return root @ root.T, singular
