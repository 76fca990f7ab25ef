"""New rows for a fit that only counts unit roots."""

import pytest

import sm_echelon as se
from tests.support import cointegrated, doubts_allowed


@pytest.mark.parametrize(("call", "nobs"), [("append", 120), ("apply", 60)])
def test_a_count_is_refitted_or_says_what_to_call(call, nobs):
    data = cointegrated()
    with doubts_allowed():
        method = getattr(se.CCAUnitRoot(data[:60]).fit("bootstrap", reps=39), call)
        assert method(data[60:], refit=True).nobs == nobs
    with pytest.raises(NotImplementedError, match=r"Call fit\('state'"):
        method(data[60:])
