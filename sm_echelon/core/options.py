"""Checks on arguments, with errors that name the argument and say how to correct it."""

import difflib
import inspect
import numbers
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from sm_echelon.core.progress import iterations_shown

_P = ParamSpec("_P")
_R = TypeVar("_R")
# What statsmodels, arch and our other models call an option or its value.
_OTHER_NAMES = {
    "trend": ["deterministic"],
    "deterministic": ["trend"],
    "det_order": ["deterministic"],
    "order": ["kronecker_indices", "k_ar_diff"],
    "lags": ["k_ar_diff", "nlags"],
    "k_ar": ["k_ar_diff"],
    "rank": ["coint_rank"],
    "r": ["coint_rank"],
    "random_state": ["rng"],
    "seed": ["rng"],
    "robust": ["HAC"],
    "sic": ["bic"],
    "hq": ["hqic"],
    "ml": ["mle"],
    "co": ["c"],
    "colo": ["ct"],
    "nc": ["n"],
}
# What to do about an option that a call lacks, unless the same model takes it in its other call.
_ELSEWHERE = {
    **dict.fromkeys(["breaks", "outliers", "weights"], "johansen_test and RestrictedVECM have it."),
    "k_ar_diff": "Only a VECM has it: RestrictedVECM, VECMRestrictionSearch and the rank tests.",
    "first_season": "Leave it out: the seasons follow the dates, and it would change no fit.",
}
# The same, for one method alone.
_INSTEAD = {
    ("predict", "steps"): "Call forecast(steps).",
    ("get_prediction", "steps"): "Call get_forecast(steps).",
    ("conf_int", "method"): (
        "For dynamic OLS, call fit(cov_type='bootstrap'). ShrinkageVARMA has no bootstrap."
    ),
}


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names, quoted and separated by commas."""
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:most]) + (", ..." if len(quoted) > most else "")


def suggestion(word: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the option or value that the word stands for, or nothing.

    Only a synonym, a longer form or a slip of the pen counts. Similar words can mean other things.
    """
    names = [str(name) for name in known]
    folded = str(word).casefold()
    meant = [name for name in _OTHER_NAMES.get(folded, []) if name in names]
    if folded.isalpha():
        meant += [name for name in names if len(name) > 3 and folded.startswith(name)]
    return f" Did you mean {meant[0]!r}?" if meant else _nearest(word, names, likeness=0.8)


def _nearest(word: object, names: Iterable[str], likeness: float) -> str:
    by_folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(str(word).casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def nearest_name(name: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the user's own name that is most like this one, or nothing."""
    return _nearest(name, map(str, known), likeness=0.5)


def position_of(name: object, names: Sequence[str], what: str) -> int:
    """Return the position of a name, or raise an error that suggests the closest one."""
    if str(name) not in names:
        raise ValueError(
            f"Unknown name {str(name)!r} in {what}.{nearest_name(name, names)} "
            f"The names are {listing(names)}."
        )
    return names.index(str(name))


def positions_of(chosen: object, names: Sequence[str], what: str) -> list[int]:
    """Return the positions of one name or of several; all positions for None."""
    if chosen is None:
        return list(range(len(names)))
    if isinstance(chosen, Iterable) and not isinstance(chosen, str) and str(chosen) not in names:
        return [position_of(name, names, what) for name in chosen]
    return [position_of(chosen, names, what)]


def series_positions(chosen: object, names: Sequence[str], what: str) -> list[int]:
    """Return `positions_of`, but read integers as positions unless some name is an integer."""
    listed = chosen if isinstance(chosen, list | tuple | range | np.ndarray) else [chosen]
    numbered = any(name.lstrip("-").isdigit() for name in names)
    if numbered or not all(isinstance(item, numbers.Integral) for item in listed):
        return positions_of(chosen, names, what)
    return [integer(item, what, -len(names), len(names) - 1) % len(names) for item in listed]


def permutation(order: object, names: Sequence[str], what: str) -> tuple[int, ...]:
    """Return an ordering of all the names as positions; their given order for None."""
    positions = tuple(positions_of(order, names, what))
    if sorted(positions) != list(range(len(names))):
        raise ValueError(f"{what} must name each series once: {listing(names)}; got {order!r}.")
    return positions


def choice(value: object, name: str, allowed: Sequence[str]) -> str:
    """Return the allowed string that the value equals, ignoring case."""
    for option in allowed:
        if isinstance(value, str) and value.casefold() == option.casefold():
            return option
    raise ValueError(
        f"{name} must be one of {listing(allowed)}; got {value!r}.{suggestion(value, allowed)}"
    )


def integer(value: object, name: str, low: int = 0, high: int | None = None, why: str = "") -> int:
    """Check and return a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    number = int(value)
    if number < low or (high is not None and number > high):
        bounds = f"at least {low}" if high is None else f"between {low} and {high:,}"
        raise ValueError(f"{name} must be {bounds}{f', {why}' if why else ''}; got {number:,}.")
    return number


def integer_or_choice(
    value: object, name: str, allowed: Sequence[str], high: int | None = None, why: str = ""
) -> int | str:
    """Check and return a non-negative whole number, or one of the allowed strings."""
    if not isinstance(value, str):
        return integer(value, name, 0, high, why)
    return choice(value, f"{name}, if not an integer,", allowed)


def real(value: object, name: str, low: float = -np.inf) -> float:
    """Check and return a finite number that is at least ``low``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not np.isfinite(number) or number < low:
        bound = f" and at least {low:g}" if np.isfinite(low) else ""
        raise ValueError(f"{name} must be finite{bound}; got {value!r}.")
    return number


def probability(value: object, name: str) -> float:
    """Check and return a number strictly between 0 and 1."""
    number = real(value, name)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.05 for 5%; got {value!r}.")
    return number


def significance(value: object, name: str) -> float:
    """Check and return a significance level, refusing a confidence level such as 0.95."""
    level = probability(value, name)
    if level > 0.5:
        raise ValueError(
            f"{name} is the chance of a false rejection; write {1 - level:g}, not {level}."
        )
    return level


def flag(value: object, name: str) -> bool:
    """Check and return True or False, refusing values such as 1 or "no"."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def within_limit(size: int, limit: int, what: str, way_out: str) -> None:
    """Refuse a problem that is larger than the documented limit."""
    if size > limit:
        raise ValueError(f"Too many {what}: {size:,}, and the limit is {limit:,}. {way_out}")


def _hint(keyword: str, known: list[str], call: str, owner: type | None) -> str:
    """Return a sentence on what to do about a keyword that a function or a method lacks."""
    other_call = {"__init__": "fit", "fit": "__init__"}.get(call)
    if owner is not None and other_call is not None and hasattr(owner, other_call):
        theirs = inspect.signature(getattr(owner, other_call)).parameters
        for name in [keyword, *_OTHER_NAMES.get(keyword, [])]:
            if name in theirs and name not in known:
                place = "fit" if other_call == "fit" else owner.__name__
                return f" Pass {name} to {place}(...) instead."
    way_out = _INSTEAD.get((call, keyword)) or _ELSEWHERE.get(keyword)
    return f" {way_out}" if way_out else suggestion(keyword, known)


def is_auto(given: object) -> bool:
    """Return whether an option is the word ``"auto"``."""
    return isinstance(given, str) and given.casefold() == "auto"


def entry_point(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Wrap a public callable to explain a misspelt keyword or a singular matrix, and show progress.

    If the callable takes both ``level`` and ``signif``, the wrapper passes the value of the second
    to the first. Type checkers see the signature unchanged.
    """
    parameters = inspect.signature(function).parameters
    known = [name for name in parameters if name not in ("self", "cls")]
    # ``level`` and ``signif`` name one option. The one that comes later is the alias.
    level_names = [name for name in parameters if name in ("level", "signif")]

    def title(args: tuple[Any, ...]) -> str:
        owner = f"{type(args[0]).__name__}." if "self" in parameters and args else ""
        return f"{owner}{function.__name__}".removesuffix(".__init__")

    @wraps(function)
    def guarded(*args: Any, **kwargs: Any) -> _R:
        for keyword in kwargs:
            if keyword not in known:
                owner = type(args[0]) if "self" in parameters and args else None
                hint = _hint(keyword, known, function.__name__, owner)
                raise TypeError(
                    f"{title(args)}() has no option {keyword!r}.{hint} "
                    f"It takes {listing(known, most=20)}."
                )
        if len(level_names) == 2 and kwargs.get(level_names[1]) is not None:
            own, alias = level_names
            if own in kwargs or own in list(parameters)[: len(args)]:
                raise TypeError(
                    f"level and signif are two names of one option; {title(args)}() got both."
                )
            kwargs[own] = kwargs.pop(alias)
        try:
            with iterations_shown(kwargs.get("progress")):
                return function(*args, **kwargs)
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"{title(args)}() met a singular matrix: some series are almost exact functions "
                "of the other series, the regressors or their lags. Drop the redundant series, or "
                "use fewer lags or more rows."
            ) from error

    return guarded
