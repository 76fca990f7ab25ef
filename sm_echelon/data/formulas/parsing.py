"""The text of a formula: its two sides, its size, and the names that it uses."""

import ast
import math
from typing import Any

import patsy
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from sm_echelon.core.options import within_limit

_MOST_TERMS = 1_000
_FEWER_TERMS = "Use fewer, or pass the columns to the constructor as a DataFrame."


def sides_of(text: str) -> tuple[str, str]:
    """The series and the regressors, as text."""
    within_limit(text.count("+") + 1, _MOST_TERMS, "terms in the formula", _FEWER_TERMS)
    try:
        left, right = _split(text)
        for side in (left, right):
            names_in(side)
    except RecursionError:
        raise ValueError(f"The formula has too many terms for patsy. {_FEWER_TERMS}") from None
    return left, right


def _count_terms(node: ParseNode) -> int:
    """Return an upper bound on the number of terms that a parsed formula expands to."""
    counts = [_count_terms(child) for child in node.args]
    if node.type == "**" and node.args[1].type in ("NUMBER", "ONE"):
        power = min(int(float(node.args[1].token.extra)), counts[0])
        return sum(math.comb(counts[0], size) for size in range(1, power + 1))
    if node.type in ("*", ":"):
        return math.prod(counts) + (sum(counts) if node.type == "*" else 0)
    return max(sum(counts), 1)


def _split(text: str) -> tuple[str, str]:
    try:
        tree = parse_formula(text)
    except patsy.PatsyError as error:
        raise ValueError(
            f"Cannot read the formula: {error}\n"
            "Write a name with spaces or symbols as Q('my name')."
        ) from error
    within_limit(_count_terms(tree), _MOST_TERMS, "terms in the formula", _FEWER_TERMS)
    if len(tree.args) == 2:
        left = text[: tree.token.origin.start]
        right = text[tree.token.origin.end :]
    elif text.lstrip().startswith("~") or not text.strip():
        raise ValueError("The formula names no series. Write them first: 'a + b' or 'a + b ~ x'.")
    else:
        left = text
        right = "1"
    _check_is_sum(tree.args[0], left.strip())
    return left.strip(), right.strip()


def _check_is_sum(node: ParseNode, left: str) -> None:
    """Refuse a left side that is not a sum, since patsy would read 'a - b' as just 'a'."""
    if node.type == "+":
        for child in node.args:
            _check_is_sum(child, left)
    elif node.type != "PYTHON_EXPR":
        raise ValueError(
            f"The series in a formula must be joined by '+'; got {left!r}. Write arithmetic as "
            "I(a - b), a name with symbols as Q('a-b'), and '0' or '- 1' to the right of '~'."
        )


def names_in(side: str) -> set[Any]:
    """The variables that a side mentions, also inside Q()."""
    names: set[Any] = set()
    for term in patsy.ModelDesc.from_formula(side).rhs_termlist:
        for factor in term.factors:
            try:
                nodes = list(ast.walk(ast.parse(factor.code, mode="eval")))
            except SyntaxError as error:
                raise ValueError(
                    f"Cannot read {factor.code!r} in the formula. Write a name with spaces or "
                    "symbols as Q('my name')."
                ) from error
            bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
            for node in nodes:
                if isinstance(node, ast.Name):
                    (bound if isinstance(node.ctx, ast.Store) else names).add(node.id)
                elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
                    names.update(arg.value for arg in node.args if isinstance(arg, ast.Constant))
            names -= bound
    return names
