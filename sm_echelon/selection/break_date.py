"""The date of one break in the unrestricted VAR, and rank statistics that search for it again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.cointegration.splits import shift_in_a_var
from sm_echelon.core.linalg import Array
from sm_echelon.data.events import require_regimes
from sm_echelon.data.sample import Sample
from sm_echelon.data.weights import for_a_refit
from sm_echelon.selection.weights import with_weights_settled

_MOST_TURNS = 3


@dataclass(frozen=True)
class BreakSearch:
    """The design without the break, and Johansen's case."""

    design: VECMDesign
    case: str

    @classmethod
    def in_sample(cls, sample: Sample) -> "BreakSearch":
        """Return the search on those rows, whatever breaks they have now."""
        return cls(sample.with_terms(breaks=()).design(), sample.terms.code)

    def rows(self, y: Array) -> Array:
        """Return the first row of the new regime, for a sample or for each of a stack."""
        return shift_in_a_var(
            self.design, 1 + (self.case in ("coli", "colo")), self.case == "ci", y
        )

    def designs(self, samples: Array) -> VECMDesign:
        """Return a design with stacked regressors, in which each sample has its own best break."""
        age = (np.arange(samples.shape[-2]) - self.rows(samples)[:, None])[..., None]
        step = age >= 0
        ramp = np.maximum(age + 1, 0)
        impulses = age == np.arange(self.design.lags + 1)
        # Beside the impulses, it makes no difference that a term inside is not lagged.
        inside = {"ci": [step], "coli": [ramp]}.get(self.case, [])
        outside = {"ci": [], "colo": [step, ramp]}.get(self.case, [step])
        joined = [
            np.concatenate([np.broadcast_to(own, (len(samples), *own.shape)), *added], axis=-1)
            for own, added in (
                (self.design.inside, inside),
                (self.design.outside, [*outside, impulses]),
            )
        ]
        return replace(self.design, inside=joined[0], outside=joined[1])


def with_found_break(sample: Sample) -> Sample:
    """Return the sample with a break at the date that fits best."""
    return with_break_and_weights(
        sample,
        lambda own: int(BreakSearch.in_sample(own).rows(own.endog.values)),
        with_weights_settled,
    )


def with_break_and_weights(
    sample: Sample, best_row: Callable[[Sample], int], weigh: Callable[[Sample], Sample]
) -> Sample:
    """Put a break in the best row. Automatic weights and that row are estimated in turn.

    The weights come last, so they are those of a model that is given the date.
    """
    for _ in range(_MOST_TURNS):
        breaks = (sample.event_at(best_row(sample.with_terms(breaks=()))),)
        if breaks == sample.terms.breaks:
            break
        sample = sample.with_terms(breaks=breaks)
        require_regimes(sample)
        if sample.weights is None or not sample.weights.automatic:
            break
        sample = weigh(sample.changed(weights=for_a_refit(sample.weights, sample.index)))
    return sample
