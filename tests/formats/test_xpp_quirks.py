"""Where XPPAUT's reading is not the plain one, we give its numbers or name the line, and mostly both.

Each case is a file, with | between its lines. Its values are the states after two Euler steps of length 1.
"""

import shutil
import subprocess

import numpy as np
import pytest

from bifurc import BifurcError
from bifurc.formats.xpp.reader import read_ode

# The file, XPPAUT's values and ours, and the line of the warning.
AS_XPPAUT = [
    ("x[1..3]'=[j/2]", [2, 4, 6], 1),
    ("x[1..3]'=[2*j]", [4, 4, 4], 1),
    ("x[1..3]'=[j*2+1]", [42, 84, 126], 1),
    ("x[1..3]'=[4-j]", [8, 8, 8], 1),
    ("x[1..2]'=[J]", [0, 0], 1),
    ("x[1..3]'=[j-2]^2", [-2, 0, 2], 1),
    ("x[1..3]'=([j-2])^2+[j*2]", [6, 8, 14], None),
    ("x[1..3]'=1e[j-2]", [0.2, 2, 20], None),
    ("x[3..1]'=[j]", [6, 4, 2], None),
    ("%[-1..1]|x[j+1]'=[j]|% end|y'=5", [-2, 0, 2, 10], None),
    ("x[1..2]'=0|y[1..2]'=0|init x[1..2]=1,y[1..2]=2", [1, 0, 2, 2], 3),
    ("x[1..2]'=0|x[1..2](0)=3|init x1=5", [3, 3], 3),
    ("x[1..2]'=0|par a=2|!b=2*a|x[1..2](0)=b*[j]+t|@ t0=7", [4, 8], None),
    ("par a=2|!c=a+t|x'=c", [4], 2),
    ("f(u)=u+t|!c=f(2)|x'=c+t|@ t0=5", [15], 2),
    ("!c=2+x|x'=c|init x=3", [13], 1),
    ("x'=mod(-2.5,2)", [3], None),
    ("x'=mod(2.5,-2)", [1], 1),
    ("par b=-2|x'=mod(-2.5,b)+mod(-4,b)", [-5], 2),
    ("x'=4|y'=mod(-3,x-2)", [8, -2], None),
    ("x'=sum(1,2)of(sum(1,3)of(i')*i')", [72], 1),
    ("f(u)=u*i'|x'=sum(1,3)of(f(1))", [12], None),
    ("par a=1|!c=7|par e=5|x'=shift(a,1)", [14], None),
    ("!c=7|q=3|x'=shift(x,1)", [6], None),
    ("table w % 3.7 0 2 t^2|x'=w(1.5)", [5], None),
    ("f(u)=u*t|table w % 3 0 2 f(2)|x'=w(1.5)|@ t0=3", [6], None),
    ("x'=1 \\ +5|+2", [6], 1),
    ("x'=erfc(7)*1e22", [0.8367651], None),
    ("x'=if(x==0)then(1)else(1/x)", [2], None),
]
# XPPAUT loses something here. The file, its values, ours, and the line of the warning.
AS_MEANT = [
    ("a=b|b=x+1|x'=a", [1], [3], 1),
    ("b=4|!c=b+1|x'=c", [2], [10], 2),
    ("q=3|table w % 3 0 2 q*t|x'=w(1)", [0], [6], 2),
    ("x'=2*not(0)*3", [6], [12], 1),
    ("x'=0|x(0)=1/2", [1], [0.5], 2),
    ("x'=0|x(0) = -2", [0], [-2], 2),
    ("x'=0|x(0)=2 # mV", [0], [2], 2),
    ("x'=0|x (0)=2", [0], [2], 2),
    ("x1'=0|x[1](0)=2", [0], [2], 2),
    ("x[1..1]'=0|q=2|x[1..1](0)=q", [0], [2], 3),
    ("x'=0|y'=0|init x=1;y=2", [1, 0], [1, 2], 3),
    ("x'=0|init\tx=2", [0], [2], 2),
    ("par a=−2|x'=a", [0], [-4], 1),
    ("x'=0|# \\alpha is a rate|init x=2", [0], [2], 3),
    ("x'=t|@ t0 = 3", [1], [7], 2),
    ("x'=1|dobe|y'=1", [2], [2, 2], 2),
    ("x'=1|d y/dt=1", [2], [2, 2], 2),
    ("% and so...|x[1..2]'=1|% on", [2], [2, 2], 2),
    ("x'=1|@ dt=-1", [-2], [2], 2),
]


def assert_read(text, values, line):
    model = read_ode(text.replace("|", "\n"), "m.ode")
    field = model.field(reduced=False)
    halfway = field.start + field.rhs(field.start, 0.0)
    assert halfway + field.rhs(halfway, 1.0) == pytest.approx(values)
    assert [warning.partition(":")[0] for warning in model.warnings] == [f"m.ode, line {line}"] * bool(line)


@pytest.mark.parametrize(("text", "values", "line"), AS_XPPAUT)
def test_quirks_give_xppauts_numbers(text, values, line):
    assert_read(text, values, line)


@pytest.mark.parametrize(("text", "values", "line"), [(text, ours, line) for text, _, ours, line in AS_MEANT])
def test_what_xppaut_loses_is_kept_with_a_warning(text, values, line):
    assert_read(text, values, line)


@pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")
@pytest.mark.parametrize(("text", "values"), [case[:2] for case in (*AS_XPPAUT, *AS_MEANT)])
def test_these_are_xppauts_values(tmp_path, text, values):
    lines = ["@ meth=euler,dt=1,total=2,bound=1e9", *text.split("|"), "done", ""]
    (tmp_path / "m.ode").write_text("\n".join(lines), encoding="utf-8")
    subprocess.run(["xppaut", "m.ode", "-silent"], cwd=tmp_path, capture_output=True, timeout=30, check=True)
    assert np.loadtxt(tmp_path / "output.dat")[-1, 1:] == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x'=-q\nq=x/(x+y)\ny'=1", "q divides by zero"),
        ("x'=1\n@ fold=x", "not wrapped"),
        ("x'=1\n#include rates", "if rates is a file"),
    ],
)
def test_other_differences_name_their_line(text, words):
    (warning,) = read_ode(text).warnings
    assert "line 2" in warning and words in warning


def test_an_error_comes_with_the_reading_that_caused_it():
    with pytest.raises(BifurcError, match=r"(?s)already declared.*\[2\*j\] is read as 2"):
        read_ode("%[1..2]\nx[2*j]'=1\n%")


def test_a_derived_parameter_follows_the_parameters_but_not_time():
    model = read_ode("par a=2\n!c=a+t\nx'=c-x").with_values(a=5)
    assert (model.uses_time, model.field().rhs(np.zeros(1), 9.0)) == (False, [5])
