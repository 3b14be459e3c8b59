"""XPPAUT's .ode files. The values that XPPAUT gives were taken from xppaut 6.11b."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import assert_same_rates, edits, models

from bifurc import BifurcError, Model
from bifurc.formats.models import load_model
from bifurc.formats.xpp.reader import read_ode
from bifurc.formats.xpp.writer import write_ode
from bifurc.model.expressions.compiled import value_of
from bifurc.model.unforced import switching_off, without_idle_forcing

MESSY = """# A cell with two gates, as a student left it
% a comment from MATLAB; C:\\models
" {gk=3} a note for XPPAUT's window
PARAMS Iapp = 0.1 , gK=2 gl=.5,
parm\tvk=-.7   unused
n two=2
p = 4
dV/dT = IAPP - ik - gl*(v+.5) \\
    + drive(w)   # µA/cm²
w '= (winf(V)-W)/p
open=gmax*w
ik=open*(v-VK)
!gmax=two*gk
winf(v)=half(1+tanh(v))
half(w)=w/2
drive(gl)=gl*v
aux ik=ik
aux P.E.=v^2
i v=-.2
W(0)=.3
set fast {gk=9}
@ parmin=-1, parmax = 2 total=10
d
x'=this is never read"""
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def rates(model, t=0.0):
    field = model.field(reduced=False)
    return field.rhs(field.start, t).tolist()


def test_a_messy_file(tmp_path):
    (tmp_path / "cell.txt").write_bytes(MESSY.replace("\n", "\r\n").encode("cp1252"))
    model = load_model(tmp_path / "cell.txt")
    assert model.title == "A cell with two gates, as a student left it"
    assert model.parameters == {"Iapp": 0.1, "gK": 2, "gl": 0.5, "vk": -0.7, "unused": 0, "two": 2}
    assert (model.initial, model.vary, model.warnings) == ({"V": -0.2, "w": 0.3}, {"Iapp": (-1, 2)}, ())
    assert "P_E" in model.definitions
    expected = [0.1 - 4 * 0.3 * 0.5 - 0.5 * 0.3 - 0.06, ((1 + math.tanh(-0.2)) / 2 - 0.3) / 4]
    assert rates(model) == pytest.approx(expected)
    # The derived parameter follows, and a name may be typed in any case.
    assert rates(model.with_values(GK=3))[0] == pytest.approx(expected[0] - 2 * 0.3 * 0.5)


@pytest.mark.parametrize(
    ("formula", "value", "warns"),
    [
        *(("-2^2", -4, False), ("2^3^2", 64, True), ("2**3**2", 64, True), ("2^-1*4", 2, False), ("2*-a^2", -8, False)),
        *(("3-1>1", 3, True), ("2*3>2", 2, True), ("-1<0", 0, True), ("1<2^2", 1, True), ("2^2<3", 0, False)),
        *(("1+1&0", 1, True), ("1|0+1", 2, True), ("1|0&0", 1, False), ("1<2&2<3", 1, False), ("2*(a>-1)", 2, False)),
        *(("not(0)+2", 3, False), ("not(1)<2", 0, False), ("if(a>=2)then(5)else(6)+1", 6, False)),
        *(("heav(0)", 1, False), ("mod(-1,3)", 2, False), ("flr(-1.5)", -2, False), ("sign(0)", 0, False)),
        *(("log(exp(1))+LN(1)+log10(100)", 3, False), ("max(1,-2)+min(a,3)+abs(-1)", 4, False)),
        *(("sum(1,3)of(i')^2", 36, False), ("sum(1,a)of(i')", 3, True), ("sum(2,1)of(1)", 0, False)),
    ],
)
def test_formulas_have_xppauts_values(formula, value, warns):
    model = read_ode(f"par a=2\nx'={formula}")
    assert rates(model) == pytest.approx([value])
    assert ["line 2" in warning for warning in model.warnings] == [True] * warns


@pytest.mark.parametrize(("text", "value"), [("1/2", 1), ("1e-0.6", 1), ("5.0[2,10]", 5.02), ("pi", 0)])
def test_listed_values_are_not_formulas(text, value):
    model = read_ode(f"x'=a\npar a={text},b=3")
    assert model.parameters == {"a": value, "b": 3}
    assert re.search(rf"line 2: .* read as {value}\b", model.warnings[0])


def test_arrays_blocks_sums_and_shifts():
    model = read_ode(
        "u0'=sum(0,2)of(shift(u1,i')*i')\nu[1..3]'=u[j-1]*[j]+[j-3]\ninit u[0..3]=[j+1]\n"
        "%[1..2]\na[j]'=b[j]\nb[j]'=-a[j]\n%\na[1..2](0)=[j]*2\n"
    )
    assert model.states == ("u0", "u1", "u2", "u3", "a1", "b1", "a2", "b2")
    assert rates(model) == [11, -1, 3, 9, 0, -2, 0, -4]


def test_a_table_of_a_formula_is_interpolated():
    model = read_ode("table w % 3 0 2 t^2\nx'=w(1.5)\ny'=w(3)\nz'=w(-1)")
    assert rates(model) == pytest.approx([2.5, 7, -1])


def test_white_noise_becomes_the_noise_table():
    model = read_ode("wiener a,b\npar s=2\nkick=s*x*a\nx'=-x+kick\ny'=1+b/4\ninit x=3")
    assert (rates(model), model.noise) == ([-3, 1], {"x": "s*x", "y": "0.25"})
    assert read_ode(write_ode(model)[0]).noise == model.noise


def test_an_initial_formula_follows_its_parameters():
    assert read_ode("par n=4\ns'=-s\ns(0)=n/2").with_values(n=10).initial == {"s": 5}


def test_what_is_left_out_is_said():
    model = read_ode("x'=-x\naux past=delay(x,1)\nbdry x-1\ninit y=1\nhello there")
    assert [re.search(r"line (\d)", warning)[1] for warning in model.warnings] == ["2", "3", "4", "5"]


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("cos(w*t)", 2 * math.pi / 3),
        ("sin(2*pi*(t-1)/per)+x*cos(6*pi*t/per)", 5),
        ("sin(2*w*t)+sin(-3*w*t)", 2 * math.pi / 3),
        ("heav(1-mod(t,per))", 5),
        ("exp(sin(w*t+sin(w*t)))", 2 * math.pi / 3),
        *((text, None) for text in ("heav(t-1)", "t*sin(t)", "sin(t^2)", "sin(x*t)", "sin(t)+sin(w*t)", "flr(t)")),
    ],
)
def test_the_period_of_plain_forcing_is_found(forcing, period):
    model = read_ode(f"par w=3,per=5\nx'=-x+{forcing}")
    assert model.uses_time
    assert (model.period and value_of(model.period, model.parameters)) == pytest.approx(period)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        *(("y'=delay(x,1)", "delay"), ("markov z 2", "markov"), ("global 1 x-1 {x=0}", "global")),
        *(
            ("y(t)=int{exp(-t)#y}", "Volterra"),
            ("special k=conv(even,5,2,w,x)", "special"),
            ("export {x} {y}", "export"),
        ),
        *(("@ meth=disc", "discrete"), ("y(t+1)=y", "maps"), ("0=x+y", "algebraic"), ("y'=ran(1)", "random")),
        *(("table w w.tab", "table"), ("wiener w\ny'=w^2", "wiener"), ("wiener w\ny'=w\nz'=w", "wiener")),
        *(("y'=kk*x\npar k=1", "did you mean 'k'"), ("y'=2x", "operator is missing"), ("y'=(x", "')' is missing")),
        *(("par X=1", "already declared on line 1"), ("a=b\nb=a", "circular"), ("+x", "rest of a formula")),
        *(("f(u)=f(u)\ny'=f(x)", "calls itself"), ("y'=" + "(" * 5000, "nested"), ("y'=9^(9^(9^9))", "exponent")),
        *(("u[1..99999999]'=1", "members"), ("y'=sum(1,1e12)of(x)", "terms"), ("y'=shift(x,7)", "no variable")),
        *(("u[0..2]'=u[j-1]", "negative"), ("#include rates.ode", "#include"), ('#include "a.inc"', "#include")),
        *(("group a 1", "groups"), ("vector v=x,1,e,e", "vectors"), ("y'=ishift(x,1)", "ishift")),
        *(("f(a,A)=a", "same name"), ("par a=inf", "finite"), ("y'=mod(x,0)", "by zero"), ("y'=i'", "inside a sum")),
        *(("table w % 3 0 2 x*t\ny'=w(1)", "filled once"), ("y'=sum(1,x)of(1)", "constant")),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_and_errors_name_the_cause_and_the_line(line, words):
    with pytest.raises(BifurcError, match=rf"^m\.ode, line 2: .*{re.escape(words)}"):
        read_ode(f"x'=-x\n{line}\n", "m.ode")


@pytest.mark.parametrize(("text", "name", "words"), [("1\nv x=1\no -x", "m.ode", "old"), ("x'=x/2", "m.dif", "maps")])
def test_files_of_other_kinds_are_refused_by_name(text, name, words):
    with pytest.raises(BifurcError, match=f"does not model .*{words}"):
        read_ode(text, name)


def test_a_model_too_large_for_xppaut_is_written_with_a_warning():
    model = Model({"x": "p0"}, {f"p{index}": 1 for index in range(295)})
    assert "too large" in write_ode(model)[1][0]


def test_nested_functions_do_not_grow_exponentially():
    model = read_ode("f(u)=u*u-u\nx'=" + "f(" * 40 + "x" + ")" * 40 + "\ninit x=2")
    assert rates(model) == [2]


@SEEDED
@given(st.text() | edits(MESSY) | edits("u[1..3]'=if(u[j]>0)then(sum(0,2)of(shift(u1,i')))else(w+sin(t))\nwiener w"))
def test_any_text_gives_a_model_or_our_error(text):
    try:
        assert isinstance(read_ode(text, "m.ode"), Model)
    except BifurcError as error:
        assert str(error).startswith("m.ode")


@settings(SEEDED, max_examples=100)
@given(models())
def test_a_model_written_and_read_back_has_the_same_rates(model):
    again = read_ode(write_ode(model)[0])
    assert (list(again.initial.values()), again.warnings) == (list(model.initial.values()), ())
    assert_same_rates(model, again)


def test_every_reference_model_survives_writing():
    for path in (Path(__file__).parents[1] / "reference").glob("*.toml"):
        model = load_model(path)
        again = read_ode(write_ode(model)[0])
        assert (again.period is None) == (model.period is None)
        assert_same_rates(model, again)


@pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")
@settings(SEEDED, max_examples=30)
@given(models())
def test_xppaut_reads_what_we_write(tmp_path_factory, model):
    folder, start = tmp_path_factory.mktemp("xpp"), np.array([0.625, 1.375])
    model = model.with_values(dict(zip(model.states, start)))
    text = write_ode(model)[0].removesuffix("done\n") + "@ meth=euler,dt=1,total=1\ndone\n"
    (folder / "m.ode").write_text(text, encoding="utf-8")
    subprocess.run(["xppaut", "m.ode", "-silent"], cwd=folder, capture_output=True, timeout=30, check=True)
    assert np.loadtxt(folder / "output.dat")[1, 1:3] == pytest.approx(start + rates(model), rel=1e-6, abs=1e-6)


def test_calls_that_double_at_every_level_are_refused():
    levels = "".join(f"f{i}(x)=f{i - 1}(x+1)+f{i - 1}(2*x)\n" for i in range(1, 40))
    with pytest.raises(BifurcError, match=r"line \d+: one use of a function"):
        read_ode(f"f0(x)=x*x\n{levels}x'=f39(x)")


def test_a_stimulus_of_zero_amplitude_leaves_an_autonomous_model():
    model = read_ode("par i=1, amp=0, on=0, g=2\nx'=g*(i-x+amp*heav(t-on))\n")
    unforced = without_idle_forcing(model, ["i"])
    assert not unforced.uses_time and list(unforced.parameters) == ["i", "on", "g"]
    assert without_idle_forcing(model, ["amp"]) is model
    assert "with --set amp=0 it" in switching_off(model.with_values(amp=1))
