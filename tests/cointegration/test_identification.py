from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sm_echelon.cointegration.identification import (
    degrees_of_freedom,
    equivalence_key,
    generic_beta,
    identification_failures,
)

UNITS = np.eye(5)
zero_restrictions = st.lists(
    st.sets(st.integers(0, 4), min_size=1, max_size=4), min_size=1, max_size=3
)


def independent(spans):
    return np.linalg.matrix_rank(generic_beta(spans, len(spans), 5)) == len(spans)


@given(zero_restrictions)
@settings(max_examples=150)
def test_the_check_is_johansens_condition_over_all_subsets(supports):
    spans = [UNITS[:, sorted(support)] for support in supports]
    if independent(spans):
        failing = {
            i
            for i, own in enumerate(supports)
            for count in range(1, len(spans))
            for others in combinations(supports[:i] + supports[i + 1 :], count)
            if len(own.union(*others)) - len(own) < count
        }
        assert set(identification_failures(spans)) == failing


@given(zero_restrictions)
@settings(max_examples=150)
def test_degrees_of_freedom_are_the_dimension_that_alpha_beta_loses(supports):
    spans, rank = [UNITS[:, sorted(support)] for support in supports], 3
    if independent(spans):
        beta, alpha = generic_beta(spans, rank, 5, seed=9), generic_beta([], rank, 5, seed=8)
        full = spans + [UNITS] * (rank - len(spans))
        jacobian = [np.kron(UNITS, beta), *(np.kron(alpha[:, [j]], h) for j, h in enumerate(full))]
        lost = rank * (10 - rank) - np.linalg.matrix_rank(np.hstack(jacobian), tol=1e-9)
        assert degrees_of_freedom(spans, rank, 5) == lost


@pytest.mark.parametrize(("other", "same"), [(2, True), (4, False)])
def test_equivalent_models_share_a_key(other, same):
    spread = UNITS[:, [1]] - UNITS[:, [2]]
    first, second = ([spread, UNITS[:, [0, column]]] for column in (1, other))
    assert (equivalence_key(first, 2) == equivalence_key(second[::-1], 2)) == same
