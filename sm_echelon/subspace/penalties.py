"""Penalty functions: thresholds for each correlation as functions of the sample's length."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, integer
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.counting import Bounds

PenaltyName: TypeAlias = Literal["gb", "ga", "bauer-wagner"]

FEWEST_FOR_CUBICS = 30  # in shorter samples the cubic thresholds fall to zero


@saved_as("penalty curve")
@dataclass(frozen=True)
class Curve:
    """The threshold of one root, as a function of the sample size T and the block size i.

    It is exp(a) T^b i^c or, for T below ``switch``, a cubic in T plus a multiple of i. It bounds 1
    - s**2 if ``squared``, and otherwise 1 - s, where s is the canonical correlation.
    """

    power_law: tuple[float, float, float]
    squared: bool = True
    switch: int = 0
    cubic: tuple[float, ...] = ()

    def at(self, nobs: int, block_size: int) -> float:
        if nobs < self.switch:
            if nobs < FEWEST_FOR_CUBICS:
                return np.nan
            return float(np.dot(self.cubic, [1, nobs, nobs**2, nobs**3, block_size]))
        return float(np.exp(np.dot(self.power_law, [1, np.log(nobs), np.log(block_size)])))


# Tables 1 and 4 of Garcia-Hiernaux, Jerez and Casals (2005).
_FIRST = {
    "G1": Curve((1.09, -0.51, -0.17)),
    "G2": Curve((0.60, -0.50, -0.10)),
    "G3": Curve((0.10, -0.36, -0.10)),
    "G4": Curve((0.52, -0.40, -0.10)),
    "G5": Curve((0.10, -0.44, -0.05), squared=False),
    "G6": Curve((0.65, -0.56, -0.16), squared=False),
    "BW": Curve((0.98, -0.52, -0.10)),
}
_SECOND = {
    "G1": Curve((0.43, -0.39, -0.07)),
    "G2": Curve((0.50, -0.39, -0.07)),
    "G3": Curve((0.57, -0.39, -0.07)),
    "G4": Curve((0.67, -0.39, -0.06)),
}
# Their Table 7. The cubics have the extra digits of the authors' toolbox, which are needed to
# reproduce the published results.
_LATER = {
    "ga": (
        Curve((0.786, -0.328, -0.226), True, 88, (-0.30532, 0.03968, -0.00065, 3.3e-6, 0)),
        Curve((1.589, -0.437, -0.365), True, 88, (-0.634739, 0.044421, -0.000603, 2.67e-6, 0)),
        Curve(
            (1.313, -0.383, -0.28), True, 121, (-0.316565, 0.031558, -3.15e-4, 1.05e-6, -0.075574)
        ),
    ),
    "gb": (
        Curve((0.188, -0.285, -0.172), True, 88, (-0.353, 0.03577, -0.00059, 3.0e-6, 0)),
        Curve((1.557, -0.469, -0.418), True, 88, (-0.62117, 0.040609, -0.000556, 2.47e-6, 0)),
        Curve(
            (1.131, -0.361, -0.378), True, 121, (-0.366001, 0.029814, -3.01e-4, 1.01e-6, -0.063056)
        ),
    ),
}
_USUAL = {"ga": ("G5", "G4"), "gb": ("G2", "G1")}
PUBLISHED = ("ga", "gb", "bauer-wagner")


@saved_as("penalty")
@dataclass(frozen=True, repr=False)
class Penalty(Report):
    """Thresholds by which :class:`CCAUnitRoot` counts unit roots.

    :func:`published_penalty` and :func:`calibrate_penalty` return this object.

    Attributes
    ----------
    name : str
        The name of the penalty, as summaries show it.
    trend : str
        The deterministic terms for which the thresholds hold.

    Examples
    --------
    >>> from sm_echelon import published_penalty
    >>> published_penalty("ga").coefficients["bounds"].tolist()[:2]
    ['1 - s', '1 - s^2']
    """

    name: str
    trend: str
    _curves: tuple[Curve, ...]  # none for Bauer and Wagner's, which is the same for every root
    _nobs_range: tuple[int, int] | None = None

    def _bounds(self, nobs: int, block_size: int, count: int) -> list[tuple[float, bool]]:
        """Return each root's threshold, and whether it bounds 1 - s**2 rather than 1 - s."""
        if not self._curves:
            return [(float(np.log(nobs) ** 2 / nobs), True)] * count
        return [(curve.at(nobs, block_size), curve.squared) for curve in self._curves[:count]]

    def thresholds(self, nobs: int, block_size: int | None = None) -> pd.Series:
        r"""Return the threshold of each root at a sample size.

        Parameters
        ----------
        nobs : int
            The sample size :math:`T`.
        block_size : int, optional
            The length :math:`i` of the past and of the future. The default is :math:`\log T`,
            rounded.

        Returns
        -------
        Series
            The thresholds, indexed by root from 1. They are NaN where the sample is too short.
        """
        nobs = integer(nobs, "nobs", 2)
        size = (
            default_block_size(nobs) if block_size is None else integer(block_size, "block_size", 1)
        )
        values = [value for value, _ in self._bounds(nobs, size, len(self._curves) or 5)]
        return pd.Series(values, pd.RangeIndex(1, len(values) + 1, name="root"), name="threshold")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each root's coefficients in its threshold, ``exp(alpha) * T**beta_T * i**beta_i``."""
        rows = [(*c.power_law, "1 - s^2" if c.squared else "1 - s") for c in self._curves]
        index = pd.RangeIndex(1, len(rows) + 1, name="root")
        return pd.DataFrame(rows, index, ["alpha", "beta_T", "beta_i", "bounds"])

    def summary(self) -> Summary:
        """Summarise the penalty.

        Returns
        -------
        Summary
            The coefficients, and the thresholds at 50, 100, 200 and 500 observations.
        """
        sizes = pd.DataFrame({f"T = {nobs}": self.thresholds(nobs) for nobs in (50, 100, 200, 500)})
        sections = [table("Coefficients", self.coefficients), table("Thresholds", sizes)]
        switches = [
            f"root {root} below T = {curve.switch}"
            for root, curve in enumerate(self._curves, 1)
            if curve.switch
        ]
        text = (
            "In short samples the paper replaces these power laws with cubics in T, and so does "
            "the "
            f"table of thresholds: {', '.join(switches)}."
        )
        facts = {"Name": self.name, "Trend": self.trend}
        return Summary("Penalty function", facts, sections, (Note(text),) if switches else ())


def bounds_of(penalty: Penalty) -> Bounds:
    """Return the function that gives a penalty's thresholds to the count of unit roots."""
    return penalty._bounds


def penalty_doubts(penalty: Penalty, sample: Sample) -> list[Note]:
    """Refuse a penalty where it is undefined, and warn where it misleads."""
    size = sample.endog.width
    terms = sample.terms
    way_out = "criterion='bootstrap' or 'simulated'"
    if 0 < len(penalty._curves) < size:
        raise ValueError(
            f"The penalty {penalty.name!r} covers {len(penalty._curves)} roots, but there are "
            f"{size} series. Use {way_out}, or calibrate_penalty(n_roots={size})."
        )
    texts = []
    if any(curve.switch for curve in penalty._curves[:size]):
        sample.require_rows(
            FEWEST_FOR_CUBICS, f"the penalty {penalty.name!r} for three or more series", way_out
        )
        if len(sample) < 50:
            texts.append("Below 50 rows the published penalties say little about roots 3 to 5.")
    if penalty.trend != terms.code or terms.seasons:
        texts.append(
            f"The penalty {penalty.name!r} holds for other deterministic terms "
            f"({Deterministic(penalty.trend, 0).description}), so it finds too few unit roots "
            "here."
        )
    if (
        penalty._nobs_range
        and not penalty._nobs_range[0] <= len(sample) <= 4 * penalty._nobs_range[1]
    ):
        low, high = penalty._nobs_range
        texts.append(f"The penalty was calibrated on {low} to {high} rows, not on {len(sample)}.")
    return [Note(text, "specification", f"Prefer {way_out}.") for text in texts]


@entry_point
def published_penalty(
    name: PenaltyName = "gb",
    *,
    first: Literal["G1", "G2", "G3", "G4", "G5", "G6", "BW"] | None = None,
    second: Literal["G1", "G2", "G3", "G4"] | None = None,
) -> Penalty:
    r"""Return a penalty of Garcia-Hiernaux, Jerez and Casals (2005) or Bauer and Wagner (2002).

    With :math:`s_j` the :math:`j`-th canonical correlation, :math:`T` the sample size and :math:`i`
    the block size, root :math:`j` is a unit root if

    .. math:: 1 - s_j^2 \le e^{\alpha} T^{\beta_T} i^{\beta_i}.

    The penalties G5 and G6 bound :math:`1 - s_1` instead. Bauer and Wagner's bound is
    :math:`(\log T)^2 / T` for every root.

    Parameters
    ----------
    name : {"gb", "ga", "bauer-wagner"}
        The penalty. ``"ga"`` leans toward unit roots, and ``"gb"`` toward stationarity.
    first : {"G1", "G2", "G3", "G4", "G5", "G6", "BW"}, optional
        The row of Table 1 of Garcia-Hiernaux et al. to use for the first root. The default is
        ``"G5"`` for ``"ga"`` and ``"G2"`` for ``"gb"``.
    second : {"G1", "G2", "G3", "G4"}, optional
        The row of their Table 4 to use for the second root. The default is ``"G4"`` for ``"ga"``
        and ``"G1"`` for ``"gb"``.

    Returns
    -------
    Penalty
        The thresholds. Pass them to :meth:`CCAUnitRoot.fit` as ``criterion``.

    Raises
    ------
    ValueError
        If ``first`` or ``second`` is given with ``"bauer-wagner"``.

    References
    ----------
    Garcia-Hiernaux, A., Jerez, M. and Casals, J. (2005). Unit roots and cointegrating matrix
    estimation using subspace methods.

    Examples
    --------
    >>> from sm_echelon import published_penalty
    >>> published_penalty("gb").thresholds(210).round(4).tolist()
    [0.107, 0.1707, 0.1993, 0.1972, 0.2447]
    """
    family = choice(name, "name", PUBLISHED)
    changed = first is not None or second is not None
    if family == "bauer-wagner":
        if changed:
            raise ValueError("first and second apply to 'ga' and 'gb', not to 'bauer-wagner'.")
        return Penalty(family, "n", ())
    one = _USUAL[family][0] if first is None else choice(first, "first", list(_FIRST))
    two = _USUAL[family][1] if second is None else choice(second, "second", list(_SECOND))
    title = f"{family} with {one} and {two} for roots 1 and 2" if changed else family
    return Penalty(title, "n", (_FIRST[one], _SECOND[two], *_LATER[family]))
