from dataclasses import replace

import numpy as np
import pytest
from exact_diagrams import bautin, hopf_parabola

import bifurc
from bifurc.prose.tables import text_table


def summary(equations, low, high, **tables):
    model = bifurc.Model(equations, {"p": high}, **tables)
    return bifurc.diagram(model, {"p": (low, high)}, cycles=False).summary()


def with_cycles(**changes):
    diagram = bautin()
    return replace(diagram, branches=[diagram.branches[0], replace(diagram.branches[1], **changes)])


def test_malaria():
    assert bifurc.diagram("malaria", cycles=False).summary() == [
        "E0 (disease-free) is stable for lambda_m from 0.343 to 0.6, and unstable for lambda_m from 0.01 to 0.343.",
        "E1 (endemic) is stable for lambda_m from 0.01 to 0.343.",
        "R0 = 1 at lambda_m = 0.343 (label 2); the bifurcation is forward.",
        "No fold and no Hopf point on these branches in this range, so no onset of oscillation was found.",
    ]


@pytest.mark.parametrize(
    ("equations", "sentence"),
    [
        ({"x": "p + 3*x - x^3"}, "Bistable for p from -2 to 2: two on B1."),
        ({"x": "p*x - x^3"}, "Bistable for p from 0 to 3: two on B"),
        ({"x": "p - 1 - x^2"}, "These branches have no stable equilibrium for p from -3 to 1."),
        ({"x": "1 - p*x"}, "a state grows without bound"),
        ({"x": "p - y", "y": "x"}, "B1 is neutral over the whole range of p."),
        ({"x": "p*x - y - x^3", "y": "x"}, "Cycles were not followed."),
        ({"x": "p*x"}, "is vertical: a continuum of equilibria at p = 0."),
    ],
)
def test_sentences_on_equilibria(equations, sentence):
    assert sentence in " ".join(summary(equations, -3, 3))


def test_a_hopf_point_outside_the_bounds_is_not_denied():
    text = " ".join(bifurc.diagram("malaria_mortality", cycles=False).summary())
    assert "backward" in text
    assert "Bistable for Lambda_m from 77773.44 to 116944.4: E0 and E1." in text
    assert "No Hopf point inside the bounds" in text


def test_oscillations_with_their_period_and_amplitude():
    assert bautin().summary()[1:] == [
        "Stable oscillations (C1) for p from -1 to 3, with period 6.283; "
        "the amplitude, trough to peak, reaches about 3.46 in x and 3.46 in y.",
        "Unstable oscillations (C1) for p from -1 to 0, with period 6.283.",
        "Bistable for p from -1 to 0: B1 and C1.",
        "No fold and no branch point on the branches of equilibria in this range.",
        "No period doubling or torus bifurcation was found on the cycles.",
    ]


def test_what_is_cut_unfinished_or_untrusted_is_said():
    assert "C1 is cut at p = 3" in str(with_cycles(ends=("hopf", "budget")))
    assert "C1 is unfinished at p = 3" in str(with_cycles(ends=("hopf", "stalled")))
    assert "2 of 13 cycles" in str(with_cycles(trusted=np.arange(13) < 11))
    assert "unfinished" in replace(bautin(), finished=False).summary()[-1]


def test_cycles_last_as_far_as_their_homoclinic_point():
    sentences = bifurc.diagram("morris_lecar").summary()
    assert any("for I from 39.96315 to 115.9487, with period 37.04 and up" in sentence for sentence in sentences)
    assert not any("no stable" in sentence for sentence in sentences)


def test_mirror_images_share_their_sentences():
    text = " ".join(bifurc.diagram("lorenz").summary())
    assert "Unstable oscillations (C1 and C2) for rho from 13.92656 to 24.73684" in text
    assert "C1 and C2 end at rho = 13.92656" in text


def test_a_plane():
    assert hopf_parabola().summary()[:3] == [
        "Found one curve of Hopf points.",
        "Generalised Hopf point at p = -0.5, q = 0 (label 1).",
        "Regions by their stable equilibria: one stable; none stable.",
    ]


def test_a_plane_says_what_is_approximate_and_which_way_the_threshold_goes():
    diagram = hopf_parabola()
    (hopf,), doubts = diagram.branches, np.zeros(9, bool)
    curves = [
        replace(hopf, name="BP1", kind="BP", criticality=("backward",) * 9, ends=("range", "imperfect")),
        replace(hopf, name="HOM1", kind="HOM", criticality=None, trusted=doubts),
    ]
    points = [replace(diagram.points[0], type="CPC", label=label) for label in (1, 2, 3)]
    text = " ".join(replace(diagram, branches=curves, points=points).summary())
    assert "The homoclinic curve is an approximation" in text
    assert "The bifurcation at R0 = 1 is backward all along." in text
    assert "Cusp of cycles at labels 1, 2 and 3." in text
    assert "BP1 ends at p = 0.5, q = 1: the branch point does not persist" in text
    assert "trusted" not in text


def test_many_states_make_a_narrow_table():
    model = bifurc.Model({f"u{i}": f"p - {i + 1}*u{i}" for i in range(30)}, {"p": 1})
    report = bifurc.diagram(model, {"p": (1, 2)}, cycles=False).report()
    assert "u7" in report
    assert "u8" not in report
    assert "8 of the 30 states" in report


def test_a_narrow_terminal_has_the_notes_beside_the_parameter():
    _, first, second, *_ = bautin().report(52).split("\n\n")
    assert first.splitlines()[2].split() == ["B1", "HB", "2", "0", "6.283185", "subcritical"]
    assert second.splitlines()[0].split() == ["branch", "type", "label", "L2", "norm", "x", "y"]


def test_a_narrow_terminal_gets_blocks_and_whole_numbers():
    text = text_table(["name", "a", "b", "c"], [["row", 0.1234567, 1234567.0, -1e-9]], width=24)
    assert max(map(len, text.splitlines())) <= 24
    assert text.split() == ["name", "a", "b", "row", "0.1234567", "1234567", "name", "c", "row", "-1e-09"]


def test_a_change_of_stability_among_untrusted_multipliers_is_not_denied():
    labels = np.array([2, *[0] * 11, 5])
    summary = with_cycles(labels=labels, trusted=np.abs(np.arange(13) - 6) > 1).summary()
    assert any(text.startswith("C1 changes stability near p = -1, in a fold") for text in summary)
    assert not any("was found on the cycles" in text for text in summary)
