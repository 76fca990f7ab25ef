"""Omtzigt's (2003) search for restrictions, in full or by branch and bound."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations, compress, repeat, starmap

import numpy as np
from scipy import special

from sm_echelon.vecm.search.trials import Members, Trials

# Ratios this close count as equal: equivalent models differ by the optimiser's tolerance.
_TIE = 1e-4
# Large batches are quicker to test, but the cap falls only between them.
_BATCH = 160


@dataclass(frozen=True)
class Settings:
    """``screen_level`` is None for the single bound of the paper's Theorem 3."""

    top: int
    level: float
    screen_level: float | None
    by_bic: bool


class Search:
    """Both ways to the best distinct models. Creating it tests each candidate alone."""

    def __init__(self, trials: Trials, settings: Settings) -> None:
        self._trials = trials
        self._settings = settings
        self._most_df = trials.rank * (trials.directions.size - trials.rank) + trials.extra_df
        df = np.maximum(np.arange(self._most_df + 1), 1)
        self._accept = special.chdtri(df, settings.level)
        self._gate = np.full(len(df), self._accept[-1])
        if settings.screen_level is not None:
            self._gate = special.chdtri(df, settings.screen_level)
        self._cap = np.inf
        singles = [(number,) for number in range(len(trials.candidates))]
        trials.fit(singles)
        kept = sorted(filter(self.passes, singles), key=lambda single: -trials.pvalue(single))
        self._place = {number: place for place, (number,) in enumerate(kept)}

    def passes(self, members: Members) -> bool:
        """Whether a fitted hypothesis gets through the screening."""
        return bool(self._trials.ratios[members] <= self._gate[self._trials.df(members)])

    def _is_accepted(self, members: Members) -> bool:
        return bool(self._trials.ratios[members] <= self._accept[self._trials.df(members)])

    def by_place(self, members: Members) -> Members:
        """The members with the highest p-value of its own first."""
        return tuple(sorted(members, key=self._place.__getitem__))

    def _score(self, members: Members) -> tuple[int, float]:
        df = self._trials.df(members)
        ratio = self._trials.ratios[members]
        if self._settings.by_bic:
            return 0, ratio - df * np.log(self._trials.nobs)
        return -df, ratio

    def _best(self, accepted: list[Members]) -> list[Members]:
        """The top models. Of equivalent ones, that whose members did best alone stands for all."""
        groups: dict[tuple[bytes, ...], list[Members]] = {}
        last = (np.inf, np.inf)
        for members in sorted(accepted, key=self._score):
            if self._score(members) > last:
                break
            groups.setdefault(self._trials.key(members), []).append(members)
            if len(groups) == self._settings.top and last[0] == np.inf:
                group, value = self._score(members)
                last = (group, value + _TIE)

        def places(members: Members) -> list[int]:
            return sorted(self._place[member] for member in members)

        return [min(group, key=places) for group in groups.values()][: self._settings.top]

    def _compatible(self, held: Members, last: int, others: list[int]) -> list[int]:
        """Those others that keep the vectors identified, if they did so before ``last`` came."""
        trials = self._trials
        trials.spend(len(others) << len(held))
        group = [trials.candidates[member] for member in held]
        newest = trials.candidates[last]
        candidates = [trials.candidates[other] for other in others]
        return list(
            compress(others, trials.directions.keeping_identified(group, newest, candidates))
        )

    def exhaustive(self) -> list[Members]:
        """Extend each hypothesis that passed by every later candidate."""
        order = list(self._place)
        level: list[tuple[Members, list[int]]]
        level = [((number,), order[place + 1 :]) for place, number in enumerate(order)]
        passed = [members for members, _ in level]
        for _ in range(1, self._trials.rank):
            grown = []
            for members, later in level:
                later = self._compatible(members[:-1], members[-1], later)
                grown += [((*members, new), later[i + 1 :]) for i, new in enumerate(later)]
                self._trials.require_room(len(grown))
            self._trials.fit(_sorted(members) for members, _ in grown)
            level = [entry for entry in grown if self.passes(_sorted(entry[0]))]
            passed += [_sorted(members) for members, _ in level]
        return self._best(list(filter(self._is_accepted, passed)))

    def branch_and_bound(self) -> list[Members]:
        """Go down the degrees of freedom. No hypothesis has a lower ratio than any part of it."""
        trials = self._trials
        order = sorted(self._place, key=lambda number: -trials.own_df[number])
        accepted: list[Members] = []
        for df in range(self._most_df, trials.extra_df, -1):
            self._set_cap(df, accepted)
            live = [number for number in order if trials.ratios[number,] <= self._cap]
            pending = []
            for members in self._extensions((), live, df - trials.extra_df):
                pending.append(members)
                if len(pending) == _BATCH:
                    accepted += self._survivors(pending)
                    self._set_cap(df, accepted)
                    pending = []
            accepted += self._survivors(pending)
        return self._best(accepted)

    def _set_cap(self, df: int, accepted: list[Members]) -> None:
        """The largest ratio with which a model of that df could still be among the top."""
        self._cap = min(self._accept[df], self._gate[df]) + _TIE
        best = self._best(accepted)
        if len(best) == self._settings.top:
            group, value = self._score(best[-1])
            if self._settings.by_bic:
                value += df * np.log(self._trials.nobs)
            elif group < -df:
                value = -1.0
            self._cap = min(self._cap, value + 2 * _TIE)

    def _ruled_out(self, members: Members) -> bool:
        """Whether the hypothesis, or any part of it, is known to exceed the cap."""
        members = _sorted(members)
        parts = chain.from_iterable(combinations(members, n + 1) for n in range(len(members)))
        return max(map(self._trials.ratios.get, parts, repeat(0.0))) > self._cap

    def _extensions(self, held: Members, live: list[int], wanted: int) -> Iterator[Members]:
        """The identified ways to add ``wanted`` degrees of freedom from a list in falling df."""
        trials = self._trials
        slots = self._trials.rank - len(held)
        own_df = [trials.own_df[number] for number in live]
        for place, number in enumerate(live):
            if sum(own_df[place : place + slots]) < wanted or (held and self._ruled_out(held)):
                return
            members = (*held, number)
            left = wanted - own_df[place]
            if left < 0 or trials.floor(members) > self._cap or self._ruled_out(members):
                continue
            if left == 0:
                parts = combinations(members, len(held)) if len(held) > 1 else ()
                if all(trials.floor(part) <= self._cap for part in parts):
                    yield members
            elif slots > 1:
                # A further member must supply whatever the others cannot.
                least = left - (slots - 2) * own_df[place]
                ratios = trials.ratios
                cap = self._cap
                later = [
                    other
                    for other, df in zip(live[place + 1 :], own_df[place + 1 :], strict=True)
                    if least <= df <= left
                    and ratios.get((number, other) if number < other else (other, number), 0.0)
                    <= cap
                ]
                yield from self._extensions(members, self._compatible(held, number, later), left)

    def _survivors(self, pending: list[Members]) -> list[Members]:
        """Test ever larger parts of the hypotheses, and fit those that pass every limit."""
        trials = self._trials
        pending = self._with_pairs_below_cap(pending)
        for size in range(2, max(map(len, pending), default=0) + 1):
            needs = {members: self._limits_of_parts(members, size) for members in pending}
            limits: dict[Members, float] = {}
            for part, limit in chain.from_iterable(needs.values()):
                limits[part] = min(limit, limits.get(part, limit))
            trials.decide(limits)
            pending = [
                members for members in pending if all(starmap(trials.is_below, needs[members]))
            ]
        whole = list(map(_sorted, pending))
        for size in set(map(len, whole)):
            trials.fit_once_per_model([members for members in whole if len(members) == size])
        return list(filter(self._is_accepted, whole))

    def _with_pairs_below_cap(self, pending: list[Members]) -> list[Members]:
        """Test one pair of each at a time, the likeliest to fail first, to spare the others."""
        trials = self._trials
        open_pairs = {
            members: list(combinations(_sorted(members), 2))
            for members in pending
            if not self._ruled_out(members)
        }
        trials.glance_at(chain.from_iterable(open_pairs.values()))
        while open_pairs:
            suspects = []
            for members, pairs in list(open_pairs.items()):
                pairs[:] = [pair for pair in pairs if not trials.is_below(pair, self._cap)]
                if pairs and not any(pair in trials.ratios for pair in pairs):
                    suspects.append(max(pairs, key=trials.bounds.__getitem__))
                else:
                    del open_pairs[members]
            trials.decide(dict.fromkeys(suspects, self._cap))
        return [members for members in pending if not self._ruled_out(members)]

    def _limits_of_parts(self, members: Members, size: int) -> list[tuple[Members, float]]:
        """The part that the full search would screen, and one that bounds others, with limits."""
        if size > len(members):
            return []
        screened = _sorted(self.by_place(members)[:size])
        gate = float(self._gate[self._trials.df(screened)])
        return [(screened, min(self._cap, gate)), (_sorted(members[:size]), self._cap)]


def _sorted(members: Members) -> Members:
    return tuple(sorted(members))
