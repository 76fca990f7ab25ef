import sys
from itertools import pairwise

import pytest

import sm_echelon as se
from tests.fits import fit
from tests.support import cointegrated_varma, danish, vecm

pyplot = pytest.importorskip("matplotlib.pyplot")
DATA = cointegrated_varma(80).set_axis(["$a_{1$", "_b", "c"], axis=1)

# Each plot, and whether it takes ax or fig.
PLOTS = {
    "diagnostics": (lambda: fit("varma", DATA).plot_diagnostics, "fig"),
    "relations": (lambda: fit("vecm", DATA, coint_rank=2).plot_relations, "fig"),
    "no relations": (lambda: fit("vecm", DATA, coint_rank=0).plot_relations, "fig"),
    "roots": (lambda: fit("varma", DATA).plot_roots, "ax"),
    "forecast": (lambda: fit("cca", DATA).get_forecast(4).plot, "fig"),
    "irf": (lambda: fit("vecm", DATA).irf(4).plot, "fig"),
    "fevd": (lambda: fit("vecm", DATA).fevd(4).plot, "fig"),
    "indices by row": (lambda: fit("select", DATA).plot, "ax"),
    "indices by candidate": (lambda: fit("select", DATA, method="auto").plot, "ax"),
    "correlations": (lambda: fit("cca", DATA).plot, "ax"),
    "backtest": (
        lambda: (
            se.backtest(
                {DATA.columns[0]: lambda rows: fit("vecm", rows)}, DATA, refit_every=20
            ).plot
        ),
        "fig",
    ),
    "orders": (lambda: fit("dols", DATA, symmetric=True).plot_selection, "ax"),
    "equilibrium error": (lambda: fit("dols", DATA).plot_equilibrium_error, "ax"),
}


@pytest.mark.parametrize("name", PLOTS)
def test_plots_draw_in_their_own_figure_or_the_callers(name):
    method, keyword = PLOTS[name]
    plot, own = method(), pyplot.figure()
    figure = plot()
    figure.canvas.draw()
    assert isinstance(figure, pyplot.Figure)
    assert plot(**{keyword: own if keyword == "fig" else own.subplots()}) is own
    assert own.axes


def test_without_matplotlib_a_plot_names_the_extra(monkeypatch):
    results = se.RestrictedVECM(DATA, coint_rank=1).fit()
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sm_echelon\[plot\]"):
        results.plot_roots()


@pytest.mark.parametrize("in_callers", [False, True])
@pytest.mark.parametrize("name", PLOTS)
def test_legends_are_whole_and_clear_of_the_data(name, in_callers, monkeypatch):
    long_names = [f"real_gross_domestic_product_area_{j:02}" for j in range(3)]
    monkeypatch.setitem(globals(), "DATA", DATA.set_axis(long_names, axis=1))
    method, keyword = PLOTS[name]
    own = pyplot.figure()
    figure = method()(
        **{keyword: own if keyword == "fig" else own.subplots()} if in_callers else {}
    )
    figure.canvas.draw()
    for legend in [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]:
        box = legend.get_window_extent()
        assert figure.bbox.padded(1).contains(*box.p0) and figure.bbox.padded(1).contains(*box.p1)
        assert not any(box.overlaps(ax.bbox) for ax in figure.axes)


def test_stacked_shares_differ_by_more_than_colour():
    bars = fit("vecm", DATA).fevd(1).plot().axes[0].patches
    assert len({bar.get_hatch() for bar in bars}) == len(bars) == 3


def test_root_plot_ticks_do_not_touch():
    figure = vecm(danish()).plot_roots()
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 2
