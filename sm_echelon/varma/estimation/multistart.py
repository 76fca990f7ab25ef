"""Judge runs of the optimiser: which is best, and whether more starts are worth trying."""

from sm_echelon.varma.estimation.optimiser import Optimum

# A run that needs more steps than this has met a flat likelihood, which may have other maxima.
_QUICK_RUN = 15


def is_doubtful(run: Optimum) -> bool:
    """Whether the likelihood may have other maxima."""
    return run.iterations > _QUICK_RUN or run.point.ma_radius > 0.98 or not run.converged


def may_hide_more(first: Optimum, second: Optimum) -> bool:
    """Whether two runs leave room for a third maximum."""
    if abs(first.point.value - second.point.value) > 1e-3 or first.point.ma_radius > 0.98:
        return True
    return min(first.iterations, second.iterations) > _QUICK_RUN


def best_of(runs: list[Optimum]) -> Optimum:
    """The highest likelihood; among equal ones the first that converged."""
    best = runs[0]
    for run in runs[1:]:
        if run.point.value < best.point.value + (1e-4 if run.converged > best.converged else -1e-4):
            best = run
    return best
