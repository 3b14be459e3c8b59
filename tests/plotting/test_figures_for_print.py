import re
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from exact_diagrams import bautin, hopf_parabola
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import bifurc
from bifurc.cli.main import main
from bifurc.formats.sheet import inches
from bifurc.plotting.framing import View
from bifurc.plotting.regions import shading
from bifurc.plotting.scene import build_scene
from bifurc.plotting.smoothing import along_path

UNIT = {"bounds": {"I": (0, 1)}, "epidemic": {"infected": ["I"]}}


def backward(high=2.0, low=0.1):
    """R0 = b/g, and endemic states have R0 (1 + 3 I)(1 - I) = 1, which turns at I = 1/3, R0 = 3/4."""
    model = bifurc.Model({"I": "b*I*(1 + 3*I)*(1 - I) - g*I"}, {"b": 1, "g": 0.5}, initial={"I": 0.1}, **UNIT)
    return bifurc.diagram(model, {"b": (low, high)}, cycles=False)


def drawn(diagram, size=(3.4, 3.4), layout="constrained", **view):
    ax = diagram.plot(FigureCanvasAgg(Figure(figsize=size, layout=layout)).figure.add_subplot(), **view)
    ax.figure.draw_without_rendering()
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("size", "sides"),
    [
        ("column", (3.4, None)),
        ("Page", (7, None)),
        ("127mm", (5, None)),
        ("127 x 50.8 mm", (5, 2)),
        ("12.7cm×2in", (5, 2)),
        ("columnx3", (3.4, 3)),
        (4, (4, None)),
        ((4, 2.5), (4, 2.5)),
    ],
)
def test_sizes(size, sides):
    assert inches(size) == pytest.approx(sides)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ({"size": "85"}, "for millimetres write 85mm"),
        ({"size": "3x"}, "size: expected column"),
        ({"size": (1, 2, 3)}, "size: expected column"),
        ({"size": float("nan")}, "from 1.5 to 50 inches"),
        ({"size": (1.5, 1.5)}, "no room for the axes"),
        ({"dpi": 0}, "dpi: expected a number"),
        ({"dpi": 2400, "size": 50}, "too many"),
        ({"style": "sepia"}, '"colour" or "grey"'),
        ({"xlabel": 3}, "xlabel: expected text"),
        ({"dip": 300}, "no keyword 'dip'"),
    ],
)
def test_a_sheet_that_cannot_be_printed(tmp_path, sheet, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bautin().save(tmp_path / "a.png", **sheet)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command", ["diagram sis --no-cycles", "equilibria sis", "r0 sis", "simulate sir --time 9 --y S,I"]
)
def test_every_command_prints_at_the_size_asked_for(tmp_path, command):
    path = tmp_path / "a.tiff"
    assert main([*command.split(), "--size", "127x127mm", "--dpi", "60", "--style", "grey", "-o", str(path)]) == 0
    with Image.open(path) as image:
        assert (image.size, image.mode, image.info["dpi"]) == ((300, 300), "L", (60, 60))
        assert image.info["compression"] == "tiff_lzw"


def test_a_bad_size_is_refused_before_any_work(capsys):
    assert main(["diagram", "no such model", "--size", "85"]) == 2
    assert "--size: a side must be" in capsys.readouterr().err


def test_eps_has_its_width_and_no_transparency_or_bitmap_fonts(tmp_path, caplog):
    bautin().save(tmp_path / "a.eps", y="x", size="column")
    text = (tmp_path / "a.eps").read_text(encoding="latin-1")
    left, _, right, _ = map(float, re.search("HiResBoundingBox: (.*)", text)[1].split())
    assert right - left == pytest.approx(3.4 * 72)
    assert "/FontType 3" not in text
    assert "transparency" not in caplog.text
    assert "0.9 0.962 0.945 setrgbcolor" in text  # a tenth of the cycles' green, and not all of it


def test_grey_has_no_colour_and_tells_all_branches_apart(tmp_path):
    for diagram in (bautin(), hopf_parabola()):
        diagram.save(tmp_path / "a.png", style="grey", dpi=40)
        with Image.open(tmp_path / "a.png") as image:
            assert np.ptp(np.asarray(image)[..., :3], axis=2).max() == 0
    model = bifurc.Model({"x": "(x - p)*(x - p - 1)*(x - p - 2)*(x - p - 3)"}, {"p": 0})
    keys = drawn(bifurc.diagram(model, {"p": (0, 1)}, cycles=False), style="grey").get_legend().get_lines()
    assert len({(key.get_color(), key.get_marker()) for key in keys if key.get_label().startswith("B")}) == 4


def test_what_is_faint_stays_faint_in_grey():
    keys = {key.get_label(): key for key in drawn(backward(), style="grey").get_legend().get_lines()}
    assert to_rgb(keys["outside the bounds"].get_color())[0] > 0.75


def test_labels_stay_text():
    words = r"from $5 to $\frac{ <b>"
    ax = drawn(bautin(), xlabel=words, ylabel="")
    assert (ax.get_xlabel().replace(r"\$", "$"), ax.get_ylabel()) == (words, "")


def test_rcparams_prevail_and_flags_prevail_over_them(tmp_path):
    plain = drawn(bautin(), (8, 5))
    settings = {"font.size": 20, "axes.labelsize": 7, "lines.linewidth": 3, "figure.figsize": (9, 6), "savefig.dpi": 40}
    with matplotlib.rc_context(settings):
        ax = drawn(bautin(), (8, 5))
        bautin().save(tmp_path / "a.png")
        bautin().save(tmp_path / "b.png", size=(10, 5), dpi=30)
    assert ax.xaxis.label.get_fontsize() == 7
    assert ax.texts[0].get_fontsize() == 2 * plain.texts[0].get_fontsize()
    assert ax.lines[0].get_linewidth() == 2 * plain.lines[0].get_linewidth()
    for name, size in (("a.png", (360, 240)), ("b.png", (300, 150))):
        with Image.open(tmp_path / name) as image:
            assert image.size == size


@pytest.mark.parametrize("layout", ["constrained", None])
def test_in_a_column_neither_legend_nor_labels_cover_a_curve(layout):
    for ax in (drawn(bautin(), layout=layout, y="x"), drawn(backward(), layout=layout, x="R0")):
        box = ax.get_legend().get_window_extent()
        assert box.y1 <= ax.xaxis.label.get_window_extent().y0
        assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1
        assert box.y0 >= 0
        curves = (
            line.get_transform().transform(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"
        )
        ink = np.vstack(
            [along_path(curve - ax.bbox.p0, ax.bbox.size, 1) + ax.bbox.p0 for curve in curves if len(curve) > 2]
        )
        labels = [Text.get_window_extent(text) for text in ax.texts if text.get_visible()]
        assert len(labels) == 2
        assert not any(label.count_contains(ink) for label in labels)


@pytest.mark.parametrize("high", [1.0, 40.0])
def test_the_backward_bifurcation(high):
    diagram = backward(high)
    scene = build_scene(diagram, View(x="R0"))
    assert scene.windows == [pytest.approx((0.75, 1))]
    assert scene.critical == pytest.approx(0.75)
    assert (scene.x.log, scene.y.log, scene.y.quantity.name) == (False, False, "I")
    assert 2 <= scene.x.limits[1] < 2.1
    assert {"bistable", "critical $R_0$ = 0.75", "BP backward bifurcation"} <= set(legend(drawn(diagram, x="R0")))
    assert build_scene(diagram, View()).windows == [pytest.approx((0.375, 0.5))]


def test_a_window_cut_by_the_range_has_no_critical_value_and_a_forward_bifurcation_no_window():
    scene = build_scene(backward(low=0.4), View(x="R0"))
    assert (scene.windows, scene.critical) == ([pytest.approx((0.8, 1))], None)
    scene = build_scene(bifurc.diagram("seir", cycles=False), View(x="R0"))
    assert (scene.windows, scene.critical, scene.y.quantity.name) == ([], None, "E + I")


def test_prevalence_does_not_add_mosquitoes_to_people():
    diagram = bifurc.diagram("malaria", cycles=False)
    assert build_scene(diagram, View(y="prevalence")).y.quantity.name == "i_h"


def test_r0_along_the_curves_of_a_plane():
    diagram = bifurc.diagram(backward().model, {"b": (0.1, 2), "g": (0.3, 1)}, cycles=False)
    traces = build_scene(diagram, View(x="R0")).traces
    assert {trace.branch.kind for trace in traces} == {"LP", "BP"}
    for trace in traces:
        assert trace.x == pytest.approx({"LP": 0.75, "BP": 1}[trace.branch.kind])


def test_subcritical_and_supercritical_points_look_different_and_plain_ends_are_bare():
    model = bifurc.Model({"x": "(1 - p^2)*x - y + p*x*(x^2 + y^2)", "y": "x + (1 - p^2)*y + p*y*(x^2 + y^2)"}, {"p": 0})
    ax = drawn(bifurc.diagram(model, {"p": (-2, 2)}, cycles=False))
    marks = {round(line.get_xdata()[0]): line.get_fillstyle() for line in ax.lines if line.get_marker() != "None"}
    assert marks == {-1: "full", 1: "left"}
    assert {"HB Hopf, supercritical", "HB Hopf, subcritical"} <= set(legend(ax))


def test_a_vertical_branch_is_no_strain_and_one_marker_has_one_entry():
    diagram = bifurc.diagram(bifurc.load("malaria", gamma=0.08, alpha=0.3), {"lambda_m": (-0.002, 0.012)}, cycles=False)
    assert [words for words in legend(drawn(diagram)) if words[:2] in ("E1", "BP")] == ["E1 endemic", "BP branch point"]


def test_no_two_entries_of_a_legend_share_a_colour():
    diagram = bautin()
    rest, cycles = diagram.branches
    forced = bifurc.Model({"x": "p - x + cos(t)", "y": "-y"}, {"p": 0}, forcing={"period": "2*pi"})
    many = [replace(cycles, name=f"C{n}", period=np.full(len(cycles), n), norm=cycles.norm + n) for n in range(1, 17)]
    keys = build_scene(replace(diagram, model=forced, branches=[rest, *many]), View()).keys
    colours = [stroke.colour for words, stroke in keys if "stable" not in words]
    assert len(set(colours)) == len(colours) == 17


def test_regions_differ_in_grey_or_by_their_hatching():
    diagram = hopf_parabola()
    regions = replace(diagram.regions, index=np.tile(np.arange(12), (12, 1)), names=tuple("abcdefghijkl"))
    shade = shading(replace(diagram, regions=regions), build_scene(replace(diagram, branches=[], points=[]), View()))
    grey = {key: np.dot(to_rgb(tint), (0.299, 0.587, 0.114)) for key, tint in shade.tints.items() if key >= 0}
    assert len({shade.tints[key] for key in grey}) == 12
    assert all(abs(grey[a] - grey[b]) > 0.06 or shade.hatch(a) != shade.hatch(b) for a, b in combinations(grey, 2))


def test_a_region_of_two_strains_names_the_one_that_wins():
    """Each strain's R0 is its own parameter, and the larger excludes the other."""
    model = bifurc.Model(
        {"S": "1 - S - a*S*X - b*S*Y", "X": "a*S*X - X", "Y": "b*S*Y - Y"},
        {"a": 2, "b": 1.5},
        initial={"S": 1, "X": 0.1, "Y": 0.1},
        epidemic={"infected": ["X", "Y"]},
    )
    diagram = bifurc.diagram(model, {"a": (0.2, 3), "b": (0.3, 2.5)}, cycles=False)
    strokes, regions = [stroke for _, stroke in build_scene(diagram, View()).keys], diagram.regions
    assert len(set(strokes)) == len(strokes)
    a, b = np.meshgrid(regions.x, regions.y)
    expected = np.where(np.maximum(a, b) < 1, "disease-free", np.where(a > b, "endemic (X)", "endemic (Y)"))
    assert (np.array(regions.names)[regions.index] == expected).all()
