"""The options of a leads-and-lags regression: its orders and its covariance."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

from sm_echelon.core.notes import Note
from sm_echelon.core.options import (
    choice,
    flag,
    integer,
    integer_or_choice,
    is_auto,
    listing,
    real,
    suggestion,
    within_limit,
)
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.dols.design import kept_rows, level_labels
from sm_echelon.dols.estimation import covariance
from sm_echelon.dols.estimation.covariance import Covariance, KernelOptions, LeastSquares
from sm_echelon.dols.estimation.criteria import NAMES
from sm_echelon.dols.estimation.long_run_variance import KERNELS

OrderCriterion: TypeAlias = Literal["bic", "aic", "aicc", "cp", "hqic"]
OrderRule: TypeAlias = Literal["k4", "k12"]

_Bounds: TypeAlias = tuple[int, int]  # the lowest and the highest order to try

_MOST_ORDER = 200
_MOST_COEFFICIENTS = 2_000
_RULES = {"k4": 4, "k12": 12}
_KERNEL_KEYS = ("kernel", "bandwidth", "maxlags", "prewhiten", "df_adjust")
_COV_KEYS: dict[str, tuple[str, ...]] = {
    "ar": (),
    "bootstrap": ("reps", "rng", "n_jobs", "progress"),
    "kernel": _KERNEL_KEYS,
    "HAC": _KERNEL_KEYS,
    "nonrobust": (),
}


@saved_as("dols specification")
@dataclass(frozen=True)
class DOLSSpecification:
    """The lowest and highest leads and lags to try, and whether to estimate a break's date."""

    leads: tuple[int, int]
    lags: tuple[int, int]
    symmetric: bool
    find_break: bool = False


def read_orders(
    sample: Sample, symmetric: bool, given: dict[str, Any]
) -> tuple[DOLSSpecification, list[Note]]:
    """Turn ``leads``, ``lags`` and their maxima into search bounds that fit the sample."""
    bounds = {side: _bounds(side, given, len(sample)) for side in ("leads", "lags")}
    if symmetric:
        bounds = dict.fromkeys(bounds, _shared_bounds(bounds.values()))
    step = sample["exog"].width
    others = len(level_labels(sample))
    kept = kept_rows(sample)
    nobs = len(sample) if kept is None else int(kept.sum())

    def size(leads: int, lags: int) -> tuple[int, int]:
        return leads + lags + 1, others + step * (leads + lags + 1)

    def is_modest(leads: int, lags: int) -> bool:
        lost, width = size(leads, lags)
        return 2 * width <= nobs - lost and width <= _MOST_COEFFICIENTS

    room = _checked_room(sample, bounds, symmetric)
    # A low maximum for the leads lets the default for the lags be higher, and vice versa. A high
    # maximum does not lower the other side's default.
    default = min(_by_rule("k12", len(sample)), _MOST_ORDER)
    highest = [_MOST_ORDER if bound is None else bound[1] for bound in bounds.values()]
    while default and not is_modest(*(min(default, most) for most in highest)):
        default -= 1
    leads, lags = (bound or (0, min(default, room[side][0])) for side, bound in bounds.items())
    text = "The search stops at {} {}, since more would lose the rows of {}."
    notes = [
        Note(text.format(most, side, date), "order limit", "To go further, drop that date.")
        for side, (most, date) in room.items()
        if bounds[side] is None and most < default
    ]
    lost, width = size(leads[1], lags[1])
    way_out = "fewer leads, lags or regressors"
    within_limit(width, _MOST_COEFFICIENTS, "coefficients in the largest model", f"Use {way_out}.")
    purpose = f"a regression with {leads[1]} leads and {lags[1]} lags"
    sample.require_rows(lost + width + 3, purpose, way_out)
    if nobs < lost + width + 3:
        raise ValueError(
            f"Too few rows: {purpose} needs {lost + width + 3} in which no value is missing, and "
            f"there are {nobs}. Use {way_out}."
        )
    return DOLSSpecification(leads, lags, symmetric), notes


def _shared_bounds(bounds: Iterable[_Bounds | None]) -> _Bounds | None:
    """Return the one range of leads and of lags under ``symmetric=True``; a fixed order wins."""
    stated = {bound for bound in bounds if bound is not None}
    fixed = {(low, high) for low, high in stated if low == high}
    if len(fixed or stated) > 1:
        raise ValueError(
            "symmetric=True makes leads and lags equal, but different values or maxima were "
            "given for them. Give one, or the same for both."
        )
    return next(iter(fixed or stated), None)


def _checked_room(
    sample: Sample, bounds: Mapping[str, _Bounds | None], symmetric: bool
) -> dict[str, tuple[int, str]]:
    """Return `room_for` the leads and the lags, and refuse bounds that exceed it."""
    room = {side: room_for(sample, side) for side in bounds}
    if symmetric:
        room = dict.fromkeys(bounds, min(room.values()))
    for side, (most, date) in room.items():
        bound = bounds[side]
        if date and bound is not None and bound[1] > most:
            raise ValueError(
                f"The dummies of {date} need their rows in the regression, so {side} can be at "
                f"most {most}. Use fewer, or drop that date."
            )
    return room


def room_for(sample: Sample, side: str) -> tuple[int, str]:
    """Return the most leads or lags that the outliers and breaks allow, and the binding date.

    The regression must keep the row of each outlier, and a few rows of each regime.
    """
    rows = [(sample.row_of(event), event.label) for event in sample.terms.outliers]
    fewest = 3 + sample["exog"].width * sample.terms.broken_slopes
    rows += [
        (sample.row_of(e) + shift, e.label)
        for e in sample.terms.breaks
        for shift in (-fewest, fewest - 1)
    ]
    room = [(row - 1 if side == "lags" else len(sample) - 1 - row, label) for row, label in rows]
    most, label = min(room, default=(_MOST_ORDER, ""))
    return max(most, 0), label


def _by_rule(rule: str, nobs: int) -> int:
    return int(_RULES[rule] * (nobs / 100) ** 0.25)


def _bounds(side: str, given: dict[str, Any], nobs: int) -> tuple[int, int] | None:
    fixed = given[side]
    most = given[f"max_{side}"]
    if most is not None:
        most = integer_or_choice(most, f"max_{side}", list(_RULES), _MOST_ORDER)
        most = _by_rule(most, nobs) if isinstance(most, str) else most
    if isinstance(fixed, str) and fixed.casefold() in NAMES:
        raise TypeError(
            f"{side} must be an integer; got {fixed!r}. To choose by that criterion, leave {side} "
            f"out and call fit(ic={fixed!r})."
        )
    if fixed is None or is_auto(fixed):
        return None if most is None else (0, most)
    fixed = integer(fixed, side, 0, _MOST_ORDER)
    if most is not None and fixed > most:
        raise ValueError(f"{side}={fixed} exceeds max_{side}={most}. Give only one of them.")
    return fixed, fixed


def read_covariance(
    cov_type: str, cov_kwds: Mapping[str, Any] | None
) -> tuple[str, Callable[[LeastSquares], Covariance]]:
    """Return the name of the covariance estimator, and the function that computes it."""
    name = choice(cov_type, "cov_type", list(_COV_KEYS))
    keywords = {} if cov_kwds is None else cov_kwds
    if not isinstance(keywords, Mapping):
        raise TypeError(f"cov_kwds must be a dict; got {cov_kwds!r}.")
    for key in keywords:
        if key not in _COV_KEYS[name]:
            raise ValueError(
                f"cov_kwds has no option {key!r} with cov_type={name!r}."
                f"{suggestion(key, _COV_KEYS[name])} It takes {listing(_COV_KEYS[name]) or 'none'}."
            )
    if name == "bootstrap":
        defaults = {"reps": 999, "rng": 0, "n_jobs": None, "progress": None}
        replicator = Replicator.from_options(**{**defaults, **keywords})
        return name, partial(covariance.sieve_bootstrap, replicator=replicator)
    if name in ("kernel", "HAC"):
        options = _kernel_options(keywords)
        return name, partial(covariance.kernel_based, options=options, sandwich=name == "HAC")
    return name, covariance.autoregressive if name == "ar" else covariance.nonrobust


def _kernel_options(keywords: Mapping[str, Any]) -> KernelOptions:
    if "maxlags" in keywords and "bandwidth" in keywords:
        raise ValueError("maxlags is statsmodels' name for bandwidth. Give only one of them.")
    bandwidth = keywords.get("bandwidth", keywords.get("maxlags"))
    if bandwidth is None or isinstance(bandwidth, str):
        rules = ["andrews", "newey-west"]
        bandwidth = choice(bandwidth or "andrews", "bandwidth, if not a number,", rules)
    else:
        bandwidth = real(bandwidth, "bandwidth", 0.0)
    kernel = choice(keywords.get("kernel", "bartlett"), "kernel", [*KERNELS, "qs"])
    return KernelOptions(
        "quadratic-spectral" if kernel == "qs" else kernel,
        bandwidth,
        flag(keywords.get("prewhiten", False), "prewhiten"),
        flag(keywords.get("df_adjust", True), "df_adjust"),
    )
