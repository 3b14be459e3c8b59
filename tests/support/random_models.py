"""Strategies for random models and for damaged files."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from bifurc import BifurcError, Model

# Among them are names that XPPAUT reserves, cannot spell, cuts short, or takes for one another.
NAMES = ["x", "X", "I", "lambda", "λ_m", "p", "d", "sin", "done", "term1", "_a", "transmission_1", "transmission_2"]
FORMS = [
    *("{} + {}", "{} - {}", "({}) - ({})", "({})*({})", "{}*-{}", "-{}", "-({})^2", "({})/(1 + ({})^2)", "{}/3"),
    *("2^-tanh({})^2", "1.5^2^cos({})", "sin({})", "abs({})", "asinh({})", "atanh(sin({})/2)", "acosh(2 + ({})^2)"),
    *("min({}, {})", "atan2({}, 1 + abs({}))", "log10(2 + ({})^2)", "erf({})", "heaviside({} - 0.123)"),
    *("if({} + 0.123 > {}, {}, -1)", "({} < 0.77 or not {} >= 0.21)", "mod({} + 0.123, 0.7)", "pi*sign({} - 0.123)"),
]
SCRAPS = [
    *"\n\"'[]{}()=,.#\\%@!^*/-+<&| \t−“0jtλ²\0",
    "1e999",
    "[1..3]",
    "par ",
    "aux ",
    "inf",
    "sum(",
    "'=",
    "(0)",
    '"""',
]


def expressions(names):
    def compound(inner):
        return st.builds(lambda form, *parts: form.format(*parts), st.sampled_from(FORMS), inner, inner, inner)

    return st.recursive(st.sampled_from([*names, *names, "2", "0.1", "1e-3"]), compound, max_leaves=12)


@st.composite
def models(draw):
    x, y, a, b, term = draw(st.permutations(NAMES))[:5]
    equations = {state: draw(expressions([x, y, a, b, term])) for state in (x, y)}
    values = st.floats(-2, 2, allow_subnormal=False)
    try:
        return Model(
            equations,
            {a: draw(values), b: draw(values)},
            definitions={term: draw(expressions([x, y, a, b]))},
            initial={x: draw(values)},
            title=draw(st.text(max_size=10)),
        )
    except BifurcError:  # such as a constant with no value
        assume(False)


@st.composite
def edits(draw, text):
    """`text` with a few pieces cut out or replaced."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(st.sampled_from(["", *SCRAPS])) + text[start + draw(st.integers(0, 3)) :]
    return text


def assert_same_rates(model, other):
    points = np.random.default_rng(0).uniform(0.1, 2, (5, len(model.states)))
    for t, u in enumerate(points):
        ours, theirs = (m.field(reduced=False).rhs(u, 0.37 * t) for m in (model, other))
        np.testing.assert_allclose(theirs, ours, rtol=1e-10, atol=1e-12)
