"""What a selection of Kronecker indices says about the rules that it used."""

from dataclasses import dataclass

from sm_echelon.core.notes import Note
from sm_echelon.varma.estimation.long_var import ORDER_RULES, LongVar
from sm_echelon.varma.indices.dispatch import Rule, penalty_value
from sm_echelon.varma.indices.poskitt import constant_penalty

_PENALTY_FORMULAS = {
    "auto": "0.6 log T",
    "bic": "log T",
    "h2": "h^2",
    "hlog": "h log T",
    "log": "log T",
    "aic": "AIC",
    "loglog": "log T log log T",
    "power": "a power of log T",
}
_BREAK_TIES = ("pl2", "wn")


@dataclass(frozen=True)
class Procedure:
    """A rule as it was applied. ``asked_order`` is the user's ``long_var_order``."""

    rule: Rule
    long_var: LongVar
    asked_order: int | str | None

    @property
    def _nobs(self) -> int:
        return len(self.long_var.arrays.y)

    @property
    def _order_rule(self) -> str | None:
        if isinstance(self.asked_order, int):
            return None
        return self.asked_order or (None if self.rule.method == "cancorr" else "log")

    @property
    def is_our_variant(self) -> bool:
        """Whether the rule bears its authors' names, but differs from their paper."""
        our_ties = self.rule.method in _BREAK_TIES and self.rule.rng is None
        return our_ties or self.rule.method == "poskitt"

    def facts(self) -> dict[str, str]:
        """Return the summary's lines on the penalty, the long VAR and the ties."""
        rule = self.rule
        source = "given" if self.asked_order else "the default"
        if self._order_rule:
            source = ORDER_RULES[self._order_rule].description
        order = f"{self.long_var.order} ({source})"
        if rule.method == "cancorr":
            return {"Level of the tests": f"{rule.level:g}", "Length of the past": order}
        facts = {"Penalty": self._penalty_text(), "Long VAR order": order}
        if rule.method in _BREAK_TIES:
            facts["Ties"] = (
                "by the largest margin (our rule)"
                if rule.rng is None
                else "at random, as published"
            )
        return facts

    def _penalty_text(self) -> str:
        penalty = self.rule.penalty
        if not isinstance(penalty, str):
            return f"{penalty:g} (given)"
        if penalty == "trace":
            return "trace (differs between regressions)"
        if self.rule.method == "poskitt":
            value = constant_penalty(penalty, self._nobs)
        else:
            value = penalty_value(penalty, self.long_var)
        return f"{penalty} ({_PENALTY_FORMULAS[penalty]} = {value:.4g})"

    def notes(self) -> list[Note]:
        """Return the notes on a shortened long VAR, and on departures from the papers."""
        notes = []
        floor = ORDER_RULES[self._order_rule].floor(self._nobs) if self._order_rule else 0
        if self.long_var.order < floor:
            text = (
                f"The long VAR has order {self.long_var.order} where its rule asks for at least "
                f"{floor}, because the sample, or its first regime, is too short."
            )
            notes.append(Note(text))
        if self.rule.method == "poskitt":
            notes.append(self._departures_from_poskitt())
        elif self.is_our_variant:
            text = (
                "Bartel and Luetkepohl (1998) break ties at random, which can give other indices."
            )
            notes.append(Note(text, advice="Pass ties='random' for their rule."))
        if self.rule.penalty == "trace":
            text = (
                "Poskitt's trace penalty never finds unequal indices: it gives every series the "
                "smallest one, even in long samples."
            )
            notes.append(Note(text, "specification", "Use penalty='power', his other proposal."))
        return notes

    def _departures_from_poskitt(self) -> Note:
        departures = ["caps the indices", "allows current values in an equation of degree 0"]
        arguments = []
        if self.asked_order != "poskitt":
            departures.append("does not take the long VAR's order from AIC alone")
            arguments.append("long_var_order='poskitt'")
        if self.rule.penalty not in ("power", "trace"):
            departures.append("has another penalty")
            arguments.append("penalty='power'")
        text = (
            f"Unlike Poskitt (1992), this rule {', '.join(departures[:-1])} and {departures[-1]}."
        )
        return Note(
            text, advice=f"Pass {' and '.join(arguments)} to come closest." * bool(arguments)
        )
