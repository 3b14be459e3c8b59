"""The expression language, its derivatives, and the code made from it."""

import math
import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import edits, expressions

from bifurc import BifurcError
from bifurc.formats.printing import Printer
from bifurc.model.expressions import machine
from bifurc.model.expressions.compiled import Program, value_of
from bifurc.model.expressions.derivatives import along, jacobian
from bifurc.model.expressions.graph import ONE, OPERATIONS, SMOOTH_FUNCTIONS, Node, apply, symbol
from bifurc.model.expressions.parser import MAX_LENGTH, parse
from bifurc.model.expressions.sympy_bridge import from_sympy, to_sympy
from bifurc.model.expressions.tape import record

X, Y = symbol("x"), symbol("y")
NAMES = {"x": X, "y": Y}
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=100)


def value(text, x=2.0, y=3.0):
    return value_of(parse(text, NAMES, "here"), {"x": x, "y": y})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(("1 + x*y", 7), ("x - y - 1", -2), ("12/x/y", 2), ("x^y^x", 512), ("x**y", 8), ("-x^2", -4), ("x^-1*4", 2)),
        *(("x^-y^0", 0.5), ("x*-y", -6), ("x - -y", 5), ("1/2*x", 1), ("[x + {y}]*2", 10), (".5e1 + 1.", 6)),
        *(("y - 1 > 1", 1), ("1 < x < y", 1), ("1 < y < x", 0), ("x != y", 1), ("x ≥ 2", 1), ("not x > y", 1)),
        *(("1 or 0 and 0", 1), ("not 0 and 0", 0), ("x > 1 && y > 5", 0), ("x and y", 1)),
        *(("−x × y · 2", -12), ("x² + y⁻¹", 4 + 1 / 3), ("1e−1 ÷ x", 0.05), ("2*π", 2 * math.pi)),
        *(("piecewise(x > 5, 1, x > 1, 2, 3)", 2), ("if(x < y, x, y)", 2), ("max(1, y, x)", 3), ("mod(-x, y)", 1)),
        *(("heaviside(0)", 1), ("ceil(x/y)", 1), ("log2(x^y)", 3), ("ln(exp(x))", 2), ("sech(0)", 1)),
    ],
)
def test_precedence_and_spellings(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(("", "ends too early"), ("2 x", "operator is missing"), ("x(y)", "not a function"), ("(x", "missing")),
        *(("x)", "unexpected"), ("X", "did you mean 'x'"), ("e^x", "exp(x)"), ("expp(x)", "did you mean 'exp'")),
        *(("sin(x, y)", "1 argument"), ("piecewise(x, 1)", "otherwise"), ("x/0", "division by zero")),
        *(("sqrt(-1)", "no finite real"), ("1e999", "too large"), ("9^9^9^9", "exponent"), ("x^1001", "exponent")),
        *(("(" * 999 + "x", "nested"), ("-" * 999 + "x", "nested"), ("x^" * 999 + "x", "nested")),
        *(("sin(" * 999, "nested"), ("x" * (MAX_LENGTH + 1), "longer"), ("x.real", "unexpected")),
        ("__import__('os')", "unknown function"),
    ],
    ids=lambda text: text[:16],
)
def test_errors_name_the_place_and_the_cause(text, words):
    with pytest.raises(BifurcError, match=f"^here: .*{re.escape(words)}"):
        parse(text, NAMES, "here")


def test_the_caret_points_at_the_fault():
    with pytest.raises(BifurcError) as caught:
        parse("x + * y", NAMES, "here")
    _, shown, caret = str(caught.value).split("\n")
    assert shown[caret.index("^")] == "*"


def test_a_long_sum_meets_no_recursion_limit():
    node = parse("+".join(["x*y"] * 5000), NAMES, "")
    assert value_of(jacobian([node], [X])[0][0], {"x": 2, "y": 3}) == 15_000


@SEEDED
@given(st.text() | edits("if(x >= 1 and y, -x^2.5e1, max(x, y)/2)"))
def test_any_text_gives_a_graph_or_our_error(text):
    try:
        assert isinstance(parse(text, NAMES, "here"), Node)
    except BifurcError as error:
        assert str(error).startswith("here")


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}({'1 + ' * (name == 'acosh')}x*y)" for name in SMOOTH_FUNCTIONS),
        *("x^y", "x^2.5/(y + x^3)", "2^(x*y)", "atan2(x, -y)", "-x*y/(x - y)"),
    ],
)
def test_derivatives_to_third_order_agree_with_sympy(text):
    node, at = parse(text, NAMES, ""), {"x": 0.4, "y": 0.9}
    (expression,) = to_sympy([node])
    for variable in (X, Y, X):
        by_direction, node = along([node], {variable: ONE})[0], jacobian([node], [variable])[0][0]
        expression = expression.diff(variable.value)
        expected = pytest.approx(float(expression.evalf(subs={sympy.Symbol(k): v for k, v in at.items()})), rel=1e-12)
        assert (value_of(node, at), value_of(by_direction, at)) == (expected, expected)


@pytest.mark.parametrize(
    ("text", "slope"),
    [("abs(1 - x)", 1), ("min(x^2, y)", 0), ("max(x^2, y)", 4), ("if(x > y, x, 3*x)", 3), ("mod(x, 0.7)", 1)],
)
def test_piecewise_terms_have_the_slope_of_their_piece(text, slope):
    assert value_of(along([parse(text, NAMES, "")], {X: ONE})[0], {"x": 2, "y": 3}) == slope


@SEEDED
@given(expressions(["x", "y"]))
def test_printing_gives_back_the_same_values(text):
    printer, names = Printer(NAMES), dict(NAMES)
    (printed,) = printer.texts([parse(text, NAMES, "")])
    for name, definition in printer.definitions.items():
        names[name] = parse(definition, names, "")
    assert value_of(parse(printed, names, ""), {"x": 0.61, "y": 1.37}) == pytest.approx(value(text, 0.61, 1.37))


@pytest.mark.parametrize(
    "text",
    ["-x^2 + 2^-y", "x/(3*y)", "sqrt(x)/y^(1/3)", "abs(x - y)*pi", "min(x, y)", "if(x < y, x, exp(1))", "x == y"],
)
def test_to_sympy_and_back(text):
    assert value(from_sympy(to_sympy([parse(text, NAMES, "")])[0], "")) == pytest.approx(value(text))


def test_tape_arrays_and_floats_agree_on_every_operation():
    two = ("add", "sub", "mul", "div", "pow", "atan2", "min", "max", "lt", "le", "eq", "guard")
    special = {"where": (apply("lt", X, Y), X, Y), "acosh": (1 + X,), **dict.fromkeys(two, (X, Y))}
    outputs = [apply(op, *special.get(op, (X * symbol("a"),))) for op in OPERATIONS]
    function = Program([*outputs, X**3, (X - Y) ** 2, X, ONE], [X, Y]).bind({"a": 0.5})
    points = np.random.default_rng(0).uniform(0.1, 0.9, (2, 7))
    expected = np.array([function(point) for point in points.T.tolist()]).T
    tape = record(function)
    registers = tape.registers(7)
    registers[:2] = points
    machine.run(tape.code, registers, 7)
    np.testing.assert_allclose(registers[tape.outputs], expected, rtol=1e-14)
    np.testing.assert_allclose(function.many(points), expected, rtol=1e-14)
