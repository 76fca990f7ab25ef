"""A statsmodels user's first guess works, or its error says what to call."""

import inspect
import pydoc
import re
from functools import cache

import pytest
from statsmodels.tsa.api import VARMAX, VECM

import sm_echelon as se
from sm_echelon.base.other_names import _REPLACEMENTS
from sm_echelon.core import progress
from tests.support import assert_close, danish, doubts_allowed

DATA = danish()[["lrm", "lry", "ibo"]]
MODELS = {
    "vecm": lambda: se.RestrictedVECM(DATA, coint_rank=1),
    "varma": lambda: se.EchelonVARMA(DATA, kronecker_indices=(1, 1, 1), coint_rank=1),
    "shrinkage": lambda: se.ShrinkageVARMA(DATA),
    "cca": lambda: se.CCAUnitRoot(DATA),
    "dols": lambda: se.DynamicOLSSelect(DATA["lrm"], DATA["lry"]),
    "search": lambda: se.VECMRestrictionSearch(DATA, coint_rank=1),
}


@cache
def fitted(name):
    with doubts_allowed():
        return MODELS[name]().fit()


@cache
def names_in_statsmodels():
    with doubts_allowed():
        varmax = VARMAX(DATA.diff().dropna().to_numpy(), order=(1, 0))
        peers = [VECM(DATA.to_numpy()).fit(), varmax.smooth(varmax.start_params)]
    return sorted({name for peer in peers for name in dir(peer) if not name.startswith("_")})


@pytest.mark.parametrize("model", MODELS)
def test_every_member_of_statsmodels_exists_or_names_a_way_out(model):
    unexplained = []
    for name in names_in_statsmodels():
        try:
            getattr(fitted(model), name)
        except (AttributeError, NotImplementedError) as error:
            unexplained += [name] * str(error).endswith(f"no attribute {name!r}")
    assert unexplained == []


@pytest.mark.parametrize("call", _REPLACEMENTS)
def test_every_replacement_exists(call):
    found = fitted("varma")
    for member in re.match(r"[\w.()]+", call)[0].replace("(steps)", "()").split("."):
        found = getattr(found, member.partition("(")[0])
        if member.endswith("()") and member != "append()":
            found = found()
    assert found is not None or call == "model.exog"


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        ("vecm", "stderr_beta", "Use bse_beta"),
        ("cca", "impulse_responses", "Use irf"),
        ("search", "params", "best.params"),
        ("search", "plot_relations", "best.plot_relations"),
        ("search", "extend", "best.append"),
        ("dols", "filled", "fit RestrictedVECM"),
        ("shrinkage", "stderr_alpha", "is for forecasting"),
        ("vecm", "nonsense", "no attribute 'nonsense'$"),
    ],
)
def test_the_error_names_the_right_member(model, name, message):
    with pytest.raises(AttributeError, match=message):
        getattr(fitted(model), name)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: se.RestrictedVECM(DATA, rank=1), "Did you mean 'coint_rank'"),
        (lambda: se.RestrictedVECM(DATA, first_season=0), "the seasons follow the dates"),
        (lambda: se.RestrictedVECM(DATA, max_lags=3), "Did you mean 'maxlags'"),
        (lambda: se.RestrictedVECM(DATA, leads=3), r"no option 'leads'\. It takes"),
        (lambda: se.RestrictedVECM(DATA, deterministic="ct"), "Did you mean 'colo'"),
        (lambda: se.RestrictedVECM(DATA, k_ar_diff="sic"), "Did you mean 'bic'"),
        (lambda: se.CCAUnitRoot(DATA, rank=1), r"Pass coint_rank to fit\("),
        (lambda: se.DynamicOLSSelect(DATA["lrm"], DATA["lry"], ic="aic"), r"Pass ic to fit\("),
        (lambda: se.DynamicOLSSelect(DATA["lrm"], DATA["lry"], lags="aic"), r"fit\(ic='aic'\)"),
        (lambda: MODELS["dols"]().fit(leads=2), r"Pass leads to DynamicOLSSelect\("),
        (lambda: MODELS["varma"]().fit(weights="auto"), r"Pass weights to EchelonVARMA\("),
        (lambda: fitted("vecm").predict(steps=5), r"Call forecast\(steps\)"),
        (lambda: fitted("dols").conf_int(method="bootstrap"), "cov_type='bootstrap'"),
        (lambda: fitted("shrinkage").conf_int(method="bootstrap"), "has no bootstrap"),
    ],
)
def test_a_misplaced_option_leads_to_the_right_call(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_auto_is_the_default_wherever_that_chooses():
    with doubts_allowed():
        pairs = [
            (se.CCAUnitRoot(DATA).fit(coint_rank="auto"), fitted("cca")),
            (se.DynamicOLSSelect(DATA["lrm"], DATA["lry"], lags="auto").fit(), fitted("dols")),
            (se.EchelonVARMA(DATA, kronecker_indices="auto").fit(), se.EchelonVARMA(DATA).fit()),
        ]
    for asked, default in pairs:
        assert_close(asked.llf, default.llf)


@pytest.mark.parametrize("name", se.__all__)
def test_help_reaches_the_first_sentence_quickly(name):
    public = getattr(se, name)
    text = pydoc.render_doc(public, renderer=pydoc.plaintext)
    assert text.index(inspect.getdoc(public).splitlines()[0]) < 1200


def test_no_progress_means_no_bar_in_an_inner_simulation(monkeypatch):
    asked = []
    silent = progress._NoBar()
    monkeypatch.setattr(progress, "_new_bar", lambda *options: asked.append(options[2]) or silent)
    se.johansen_test(DATA.iloc[:, :2], deterministic="ci", breaks=23, progress=False)
    assert asked == [False]
