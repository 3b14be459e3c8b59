from xml.etree import ElementTree

import pytest
from matplotlib.mathtext import MathTextParser

import bifurc
from bifurc.formats.bundled import bundled_models
from bifurc.model.expressions.names import name_latex
from bifurc.prose.typeset import equations_latex, equations_mathml, inline_latex, model_latex

MODEL = bifurc.Model({"a": "0", "b": "0", "c": "0"})


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("lambda_m", r"\lambda_{m}"),
        ("λm", r"\lambda_{m}"),
        ("µ", r"\mu"),
        ("beta1", r"\beta_{1}"),
        ("Lambda_h", r"\Lambda_{h}"),
        ("g_Na", r"g_{\mathrm{Na}}"),
        ("k_on_2", r"k_{\mathrm{on},2}"),
        ("CD4", r"\mathrm{CD4}"),
        ("birth_rate", r"\mathrm{birth\_rate}"),
    ],
)
def test_names(name, latex):
    assert name_latex(name) == latex


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("a - (b - c)", "a-(b-c)"),
        ("(a - b) - c", "a-b-c"),
        ("a*(-b)", "a (-b)"),
        ("-(a + b)*c", "-(a+b) c"),
        ("(-a)^2", "{(-a)}^{2}"),
        ("(a^b)^c", "{({a}^{b})}^{c}"),
        ("a/(b*c)", "a/(b c)"),
        ("a/b*c", "(a/b) c"),
        ("a*2", r"a\cdot 2"),
        ("a*(b > c)", "a [c<b]"),
        ("2.5e-7*a", r"2.5\times {10}^{-7} a"),
    ],
)
def test_brackets_keep_the_meaning(text, plain):
    latex = inline_latex(text, MODEL)
    assert latex.replace(r"\left", "").replace(r"\right", "").replace(r"\,", " ") == plain
    assert MathTextParser("path").parse(f"${latex}$").width > 0


def test_a_model_keeps_its_definitions_and_order():
    model = bifurc.Model({"I": "beta*I/N - I"}, {"beta": 0.5}, definitions={"N": "if(I > 1, I, 8/3)"})
    latex = model._repr_latex_()
    assert r"\frac{\mathrm{d}I}{\mathrm{d}t} &= \frac{\beta\,I}{N}-I" in latex
    assert r"N &= \begin{cases}I&\text{if }1<I\\\frac{8}{3}&\text{otherwise}\end{cases}" in latex
    assert r"\beta=0.5" in latex


def test_every_bundled_model_is_well_formed():
    for entry in bundled_models():
        model = bifurc.load(entry.name)
        assert model_latex(model).count("{") == model_latex(model).count("}")
        for sides in equations_mathml(model):
            assert all(len(ElementTree.fromstring(f"<math>{side}</math>")) == 1 for side in sides)


def test_an_expression_that_doubles_at_each_level_is_left_out():
    assert "…" in model_latex(bifurc.Model({"x": "mod(" * 40 + "x" + ", 3)" * 40}))


def test_a_multiple_of_pi_is_set_as_one():
    model = bifurc.Model({"x": "cos(2*pi*t) - 6.2832*x"}, forcing={"period": "1"})
    assert equations_latex(model)[0][1] == r"\mathrm{cos}\left(2\,\pi\,t\right)-6.2832\,x"
