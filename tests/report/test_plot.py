import io

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.quiver import Quiver

from pipeline.report.figures import decadal
from pipeline.report.figures.series import autocorrelation
from pipeline.report.reading import years_of
from pipeline.report.units import readable, scale_for
from tests.report.conftest import HOSTILE
from trendmap import InputError, plot


def drawn(panel, kind):
    return next(each for each in panel.collections if isinstance(each, kind))


def mesh(panel):
    return drawn(panel, QuadMesh).get_array().filled(np.nan)


def line(panel, label):
    return next(each for each in panel.lines if each.get_label() == label).get_xydata().T


def test_a_section_has_log_pressure_upward_and_a_scale_centred_on_zero(product_of):
    panel = plot.overview(product_of("section"), percent=False).axes[0]
    assert (panel.get_yscale(), panel.yaxis_inverted()) == ("log", True)
    assert panel.get_ylabel() == "Lev (hPa)"
    np.testing.assert_allclose(mesh(panel), [[-30, 0, 30], [-20, 0, 20], [np.nan, 0, 10]], atol=0.5)
    norm = drawn(panel, QuadMesh).norm
    assert norm.vmin == -norm.vmax


@pytest.mark.parametrize(
    ("percent", "label"),
    [(True, "Trend (% per decade)"), (False, "Trend (10⁻⁹ mol/mol per decade)")],
)
def test_the_colour_bar_has_the_units_of_what_is_drawn(product_of, percent, label):
    product = product_of("section")
    figure = plot.overview(product, percent=percent)
    assert figure.axes[-1].get_xlabel() == label
    expected = product.trend_percent if percent else product.trend * 1e10
    np.testing.assert_allclose(mesh(figure.axes[1]), expected[1, ::-1])


def test_hatching_covers_the_doubtful_cells_and_no_others(product_of):
    product = product_of("section")
    hatched = plot.overview(product).axes[0].patches[0].get_path()
    inside = [[hatched.contains_point((x, y)) for x in product.lat] for y in product.lev]
    np.testing.assert_array_equal(
        inside, (product.trend_significant_fdr[0] != 1) & product.trend[0].notnull()
    )


def test_arrows_are_the_east_and_north_trends(product_of):
    figure = plot.overview(product_of("network"), "velocity")
    arrows = drawn(figure.axes[0], Quiver)
    np.testing.assert_allclose([arrows.U, arrows.V], [[3, 1, -2], [-4, 2, 1]], atol=0.3)
    kilometres = (arrows.X - arrows.X[0]) / 1000  # east of 179°E, across the date line
    np.testing.assert_allclose(kilometres, [0, 218, -109], atol=3)
    assert "for want of a position: 1" in " ".join(figure.get_supxlabel().split())


def test_regions_are_listed_and_not_mapped(product_of):
    product = product_of("regions")
    panel = plot.overview(product).axes[0]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["north", "south"]
    ends = np.array(panel.collections[0].get_segments())[..., 0].T
    np.testing.assert_allclose(ends, [10 * product.trend_lower[0], 10 * product.trend_upper[0]])
    assert panel.get_xlabel() == "Trend (per decade)"


def test_decadal_change_runs_over_time_and_latitude(product_of):
    figure = plot.overview(product_of("section"), "decadal_change", percent=False)
    assert [panel.get_title() for panel in figure.axes[:3]] == ["1 hPa", "10 hPa", "100 hPa"]
    np.testing.assert_allclose(mesh(figure.axes[0]).mean(axis=1), [-30, 0, 30], atol=0.5)
    np.testing.assert_allclose(figure.axes[0].get_xlim(), [2005, 2009], atol=0.15)


@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
def test_means_along_a_map_do_not_depend_on_how_it_is_read(product_of, monkeypatch, order):
    monkeypatch.setattr(decadal, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr(decadal, "MOST_CURVES", 0)
    panel = plot.overview(product_of("projected").transpose(..., *order), "decadal_change").axes[0]
    np.testing.assert_allclose(mesh(panel).mean(axis=1), [20, 50], atol=0.3)
    assert panel.get_ylabel() == "y (km)"


def test_a_cell_is_the_nearest_and_says_which(product_of):
    product = product_of("section")
    figure = plot.cell(product, lev=4, lat=25)  # nearer to 10 than to 1, in the logarithm
    assert "10 hPa, 30°N" in figure.get_suptitle()
    years, level = line(figure.axes[0], "Level")
    np.testing.assert_allclose(level, product.level[:, 1, 2] * 1e9)
    np.testing.assert_allclose(years[[0, 12]], [2000, 2001], atol=0.05)
    assert figure.axes[0].get_ylabel() == "10⁻⁹ mol/mol"


def test_cells_are_chosen_by_name_place_list_or_range(product_of):
    def titles(shape, **where):
        return [panel.get_title() for panel in plot.fits(product_of(shape), **where).axes]

    assert titles("network", station="=SUM(1)", component="up") == ["=SUM(1), up"]
    assert titles("projected", lat=79, lon=19) == ["y -1000 km, x 200 km, 80°N, 20°E"]
    assert titles("projected", y=-2e6, x=[1e5]) == ["y -2000 km, x 100 km, 70°N, 10°E"]
    assert titles("section", lev=1, lat=slice(40, 0)) == ["1 hPa, 0°", "1 hPa, 30°N"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"lev": 10}, "choose it with lat="),
        ({"lev": 50_000, "lat": 0}, "runs from 100 hPa to 1 hPa"),
        ({"height": 3}, "they have: lev, lat"),
        ({"lev": 100, "lat": -30}, "none of the chosen cells was fitted"),
    ],
)
def test_a_doubtful_choice_is_refused(product_of, where, message):
    with pytest.raises(InputError, match=message):
        plot.cell(product_of("section"), **where)


def test_a_single_fit_has_pairs_of_draws_and_simulations(product_of):
    product = product_of("single")
    count, figure = product.sizes["parameter"], plot.posteriors(product)
    assert len(figure.axes) == count * (count + 1) // 2
    ratios = figure.axes[1].lines[0].get_xydata().T / product.parameter_draws[:2].to_numpy()
    np.testing.assert_allclose(
        np.log10(ratios), np.log10(ratios[:, :1]).round() + 0 * ratios, atol=1e-9
    )
    panels = plot.simulations(product).axes
    np.testing.assert_allclose(line(panels[0], "Observed")[1], product.observation)
    np.testing.assert_allclose(line(panels[2], "Simulated 2")[1], product.simulated[1])


def test_what_the_product_lacks_is_said(product_of):
    with pytest.raises(InputError, match="MCMC"):
        plot.posteriors(product_of("bare"), a=0, c=1)
    with pytest.raises(InputError, match="keeps no series"):
        plot.cell(product_of("cube"), depth=5, lat=10, lon=-10)
    with pytest.raises(InputError, match="ten years"):
        plot.overview(product_of("regions"), "decadal_change")


def test_names_are_not_read_as_mathematics(product_of):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot.overview(product_of("network"), "regression").savefig(
            svg := io.StringIO(), format="svg"
        )
    assert f">{HOSTILE[2]}</text>" in svg.getvalue()


def test_years_follow_the_calendar(product_of):
    np.testing.assert_allclose(np.diff(years_of(product_of("cube"))), 1 / 12)
    assert int(years_of(product_of("cube"))[0]) == 2400


def test_autocorrelation_skips_gaps():
    residuals = np.tile([1.0, -1.0], 20)
    residuals[10:14] = np.nan
    np.testing.assert_allclose(autocorrelation(residuals, 2), [-1, 1])


def test_units_are_readable():
    assert [readable(x) for x in ("kg m-2", "kg/m^2", "1e-9", "degree_Celsius")] == [
        "kg m⁻²",
        "kg/m²",
        "1e-9",
        "°C",
    ]
    assert scale_for([3e15, np.nan], "kg").units == "10¹⁵ kg"
    assert scale_for([7000], "mm").factor == 1


def test_a_figure_shows_itself_in_a_notebook(product_of):
    assert plot.overview(product_of("section"))._repr_png_().startswith(b"\x89PNG")


def test_a_path_is_no_product():
    with pytest.raises(InputError, match="open_product"):
        plot.cell("out/demo.nc")
