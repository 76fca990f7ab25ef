"""The bootstrap of a rank statistic under each null rank (Cavaliere, Rahbek and Taylor 2012)."""

from collections.abc import Callable

from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.replication import Draws, Replicator
from sm_echelon.dynamics.process import free_radius
from sm_echelon.dynamics.system import Scheme, scheme_text
from sm_echelon.dynamics.vecm import vecm_system


class NullBootstrap:
    """Resamples the VECM of one rank after another, and keeps count of what went wrong."""

    def __init__(
        self, y: Array, design: VECMDesign, scheme: Scheme, replicator: Replicator
    ) -> None:
        self._y = y
        self._design = design
        self._scheme = scheme
        self._replicator = replicator
        self._failed: list[int] = []
        self._explosive_ranks: list[int] = []

    @property
    def description(self) -> str:
        return scheme_text(self._scheme, self._replicator.reps)

    def draws(self, rank: int, statistic: Callable[[Array], Array]) -> Draws:
        """Return the statistic in samples from the model of that rank."""
        system = vecm_system(self._y, self._design, rank)
        if free_radius(system.process.ar, self._y.shape[1] - rank) > 1:
            self._explosive_ranks.append(rank)
        draws = system.bootstrap(
            statistic,
            self._replicator,
            self._scheme,
            label=f"bootstrap of rank {rank}",
            stream=rank,
        )
        self._failed.append(draws.failed)
        return draws

    def notes(self) -> list[Note]:
        """Return the doubts about all the draws so far."""
        notes = list(self._replicator.notes(sum(self._failed), "bootstrap", len(self._failed)))
        if self._explosive_ranks:
            ranks = ", ".join(map(str, self._explosive_ranks))
            notes.append(
                Note(
                    f"The model of rank {ranks} has an explosive root, so its bootstrap p-values "
                    "are unreliable.",
                    "unit root",
                    advice="Difference any series that is I(2), or lower k_ar_diff.",
                )
            )
        return notes
