import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from exact_diagrams import bautin, hopf_parabola
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import bifurc
from bifurc.plotting.framing import View
from bifurc.plotting.regions import shading
from bifurc.plotting.scene import build_scene
from bifurc.plotting.smoothing import Smoother
from bifurc.plotting.style import math_label


def scalar(equation, low, high, **tables):
    return bifurc.diagram(bifurc.Model({"x": equation}, {"p": high}, **tables), {"p": (low, high)}, cycles=False)


def drawn(diagram, size=(8, 5), **view):
    ax = FigureCanvasAgg(Figure(figsize=size, layout="constrained")).figure.add_subplot()
    assert diagram.plot(ax=ax, **view) is ax
    ax.figure.draw_without_rendering()
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def malaria():
    return bifurc.diagram("malaria", cycles=False)


def test_the_drawn_curve_keeps_to_the_true_one_and_turns_at_the_folds():
    scene = build_scene(scalar("p + x - x^3", -2, 2), View(y="x"))
    for trace in scene.traces:
        assert np.abs(trace.x + trace.y - trace.y**3).max() < 0.01  # a quarter of a percent of the width
        assert (trace.stroke.dash == "dash") == (np.abs(trace.y).max() < 3**-0.5 + 1e-9)
    (middle,) = (trace for trace in scene.traces if trace.stroke.dash == "dash")
    assert np.abs(middle.x).max() == pytest.approx(2 / 27**0.5, rel=1e-9)


def test_smoothing_converges_at_third_order():
    errors = []
    for count in (12, 24, 48):
        p = np.linspace(0, 3, count)
        rest = replace(bautin().branches[0], parameters={"p": p}, state={"x": np.sin(p)}, norm=p, labels=0 * p)
        smooth = Smoother(rest)
        errors.append(np.sqrt(np.mean((smooth(np.sin(p)) - np.sin(smooth(p))) ** 2)))
    assert np.log2(errors[0] / errors[2]) / 2 > 2.5


def test_corners_stay_corners():
    for trace in build_scene(scalar("3*abs(p) - x", -1, 1), View(y="x")).traces:
        assert np.abs(trace.y - 3 * np.abs(trace.x)).max() < 2e-3
    (line,) = build_scene(scalar("p - x", -1, 2), View(y="norm")).traces
    assert np.abs(line.y - np.abs(line.x)).max() < 1e-6


def test_stability_changes_exactly_at_the_branch_point(malaria):
    for trace in build_scene(malaria, View()).traces:
        above = trace.x.min() == pytest.approx(0.343, rel=1e-9)
        assert above or trace.x.max() == pytest.approx(0.343, rel=1e-9)
        assert (trace.stroke.dash == "solid") == (above == (trace.branch.name == "E0"))
        assert trace.stroke.faint == (above and trace.branch.name == "E1")


def test_axis_labels_and_legend(malaria):
    ax = drawn(malaria, y="i_h/(s_h + i_h)")
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\lambda_{m}$", r"$i_{h}/\left(s_{h}+i_{h}\right)$")
    assert {"E0 disease-free", "E1 endemic", "stable", "unstable", "outside the bounds"} <= set(legend(ax))


def test_r0_on_the_horizontal_axis(malaria):
    (threshold,) = (m for m in build_scene(malaria, View(x="R0")).markers if m.points[0].type == "BP")
    assert threshold.x == pytest.approx(1, rel=1e-9)


def test_what_is_unbounded_or_infeasible_sets_no_limits(malaria):
    assert 2 < build_scene(scalar("1 - p*x", -1, 2), View()).y.limits[1] < 20
    assert build_scene(malaria, View(y="i_h")).y.limits[0] > -0.05


def test_logarithmic_axes_for_decades_but_not_for_a_zero():
    wide, through_zero = (build_scene(scalar("p^2 - x", low, 1e3), View()) for low in (1e-3, 0))
    assert (wide.x.log, wide.y.log, through_zero.x.log, through_zero.y.log) == (True, True, False, False)


def test_mirror_images_are_drawn_and_labelled_once():
    lorenz = bifurc.diagram("lorenz", {"rho": (0, 30)}, cycles=False)
    for y, copies in (("norm", 1), ("x", 2)):
        scene = build_scene(lorenz, View(y=y))
        hopf = [marker for marker in scene.markers if marker.points[0].type == "HB"]
        assert [len(marker.points) for marker in hopf] == [2 // copies] * copies
        assert sum(trace.x.min() > 24 for trace in scene.traces) == copies


@pytest.mark.parametrize("size", [(8, 5), (5, 3)])
def test_labels_of_crowded_points_do_not_collide(size):
    ax = drawn(scalar("p - x + 0.4*sin(3*x)", -6, 6), size, y="x", ylim=(-14, 14))
    boxes = [Text.get_window_extent(text) for text in ax.texts if text.get_visible()]
    assert len(boxes) == len(ax.texts)
    assert sorted(int(n) for text in ax.texts for n in re.findall(r"\d+", text.get_text())) == list(range(2, 12))
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.bbox.padded(6).contains(*corner) for box in boxes for corner in box.corners())


def test_cycles_show_their_extremes_and_period():
    diagram = bautin()
    cycles = [trace for trace in build_scene(diagram, View(y="x")).traces if trace.branch.kind == "cycle"]
    assert sorted(round(trace.y[-1], 3) for trace in cycles) == [-1.732, -1, 1, 1.732]
    for x, r in ((trace.x, trace.y) for trace in cycles):  # the distance from the curve p = r⁴ − 2r²
        assert (np.abs(r**4 - 2 * r**2 - x) / np.hypot(1, 4 * r**3 - 4 * r)).max() < 0.01
    for y, top in (("period", 2 * np.pi), ("s", 3), ("norm", 3**0.5)):
        assert max(trace.y.max() for trace in build_scene(diagram, View(y=y)).traces) == pytest.approx(top)


def test_an_orbit_against_time_and_in_the_plane():
    course, plane = Figure().subplots(1, 2)
    bautin().plot_orbit(4, course, y="x + y")
    bautin().plot_orbit(4, plane, x="x")
    time, values = course.lines[0].get_data()
    bound = (2 * np.pi / 40) ** 4 / 10  # of a cubic spline through the 41 points; their chords are 50 times as far off
    assert len(time) > 1000
    assert values == pytest.approx(np.cos(time) + np.sin(time), abs=bound)
    assert np.hypot(*plane.lines[0].get_data()) == pytest.approx(1, abs=bound)
    with pytest.raises(bifurc.BifurcError, match="the labels on cycles are 4, 5"):
        bautin().plot_orbit(2)


def test_a_plane_tells_the_hopf_curves_apart_and_names_its_regions():
    ax = drawn(hopf_parabola())
    assert {"Hopf, supercritical", "Hopf, subcritical"} <= set(legend(ax))
    assert {"one stable", "none stable", "GH 1"} == {text.get_text() for text in ax.texts}
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


@pytest.mark.parametrize("view", [View(), View(x="q"), View(xlim=(-0.44, -0.3), ylim=(0.28, 0.44))])
def test_shading_follows_the_curve_and_not_the_grid(view):
    diagram = hopf_parabola()
    index = shading(diagram, build_scene(diagram, view)).index  # the last view holds no node of the grid
    limits = (view.ylim or (-1, 1), view.xlim or (-1, 1))
    y, x = np.meshgrid(*(np.linspace(*ends, size) for ends, size in zip(limits, index.shape)), indexing="ij")
    p, q = (y, x) if view.x else (x, y)
    assert np.abs(p - q**2 + 0.5)[index != (p > q**2 - 0.5)].max() < 0.02  # the grid's spacing is 0.18


def test_a_face_that_no_scan_crosses_is_not_guessed():
    diagram = hopf_parabola()
    rows = np.array([-0.95, 0.95])
    along = np.linspace(-1, 1, 9)
    regions = replace(diagram.regions, y=rows, index=np.zeros((2, 12), int))
    lens = replace(diagram.branches[0], parameters={"p": along**2, "q": along / 2})
    diagram = replace(diagram, branches=[lens], regions=regions)
    shade = shading(diagram, build_scene(diagram, View()))
    assert [shade.names[shade.index[280, column]] for column in (100, 700)] == ["one stable", "not scanned"]


def test_a_small_region_without_its_curve_is_not_painted_over():
    diagram = hopf_parabola()
    index = diagram.regions.index.copy()
    index[0, 0] = 1
    diagram = replace(diagram, regions=replace(diagram.regions, index=index))
    assert shading(diagram, build_scene(diagram, View())).index[[5, 200], 5].tolist() == [1, 0]


def test_a_remote_branch_on_which_nothing_happens_does_not_flatten_the_rest():
    ax = drawn(scalar("(p - x^2)*(1 - x/100)", -1, 1, initial={"x": 1}), y="x")
    assert 1 < ax.get_ylim()[1] < 1.5
    assert sum("off the scale" in words for words in legend(ax)) == 1
    assert drawn(scalar("(p - x^2)*(1 - x/100)", 0.5, 1, initial={"x": 1}), y="x").get_ylim()[1] > 100


def test_unstable_branches_on_top_of_each_other_still_look_dashed():
    rest = replace(bautin().branches[0], stable=np.zeros(11, bool), labels=np.zeros(11, int))
    others = [replace(rest, name=f"B{n}", parameters={"p": np.linspace(-2 + 0.03 * n, 3, 11)}) for n in (2, 3, 4)]
    ax = drawn(replace(bautin(), branches=[rest, *others], points=[]))
    ax.figure.canvas.draw()
    (left, row), (right, _) = ax.transData.transform([(0, 0), (2, 0)]).astype(int)
    line = np.asarray(ax.figure.canvas.buffer_rgba())[::-1][row, left:right, :3]
    assert 0.15 < (line.min(axis=1) > 200).mean() < 0.45


def test_a_single_state_keeps_its_sign():
    assert [build_scene(scalar(f"{f} - x", -1, 1), View()).y.quantity.name for f in ("p", "2 + p")] == ["x", "norm"]


def test_cycles_of_uncertain_stability_are_dotted():
    diagram = bautin()
    diagram = replace(diagram, branches=[replace(diagram.branches[1], trusted=np.arange(13) < 10)])
    scene = build_scene(diagram, View())
    assert [(trace.first, trace.stroke.dash) for trace in scene.traces] == [(0, "dash"), (6, "solid"), (10, "dot")]
    assert "stability uncertain" in dict(scene.keys)


def test_a_narrow_range_gets_its_digits():
    diagram = scalar("p - 1000.000012 - x^2", 999.9999, 1000.0001)
    boxes = [text.get_window_extent() for text in drawn(diagram).get_xticklabels()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    table, sentences = str(diagram).split("\n\n")
    assert " 1000.000012 " in table
    assert "from 1000.000012 to 1000.0001" in sentences


def test_an_infinite_period_is_marked_at_the_top():
    scene = build_scene(bifurc.diagram("morris_lecar"), View(y="period"))
    assert [m.ys for m in scene.markers if m.points[0].type == "HOM"] == [[scene.y.limits[1]]]
    assert scene.x.limits[0] > 30  # the cycles start at 39.96, and the range at -30


@pytest.mark.filterwarnings("error")
def test_a_logarithmic_axis_leaves_out_a_branch_at_zero(malaria):
    assert "E0 disease-free" not in legend(drawn(malaria, y="i_h", yscale="log"))


def test_the_gallery_shows_every_figure_and_each_has_its_script():
    root = Path(__file__).parents[2]
    shown = set(re.findall(r"diagrams/(\w+)\.png", (root / "docs/gallery.md").read_text(encoding="utf-8")))
    pictures, scripts = ({path.stem for path in root.glob(f"diagrams/*.{kind}")} for kind in ("png", "py"))
    assert shown == pictures == scripts - {"redraw"}


def test_titles_and_names_stay_text():
    title = r"from $5 to $\frac{ <b>"
    ax = drawn(bautin(title))
    assert ax.get_title(loc="left").replace(r"\$", "$") == title
    for name in ("a__b", "_x", "x_", "CD4", "température", "λm", "k_on_2", "Ωμ_αβ"):
        ax.set_xlabel(math_label(name))
        assert ax.xaxis.label.get_window_extent().width > 0
    assert math_label("infected_hosts") == "infected_hosts"


@pytest.mark.parametrize(("extension", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_diagram_gives_the_same_file(tmp_path, extension, start):
    paths = [tmp_path / f"{name}.{extension}" for name in "ab"]
    for path in paths:
        bautin().save(path)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"y": "ih"}, "did you mean 'i_h'"),
        ({"x": "gamma"}, "gamma is not varied"),
        ({"y": "period"}, "no cycles"),
        ({"y": "sqrt(-2 - i_h)"}, "no value"),
        ({"ylim": (1, 0)}, "empty"),
        ({"y": "-i_h", "yscale": "log", "ylim": (-1, 0)}, "positive"),
    ],
)
def test_a_view_that_cannot_be_drawn(malaria, view, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        drawn(malaria, **view)
