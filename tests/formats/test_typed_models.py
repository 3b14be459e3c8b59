"""Plain text, transitions and LaTeX: each form against the formula that it means, and what must be refused."""

import io
import json
import random
import sys

import pytest

import bifurc
from bifurc import BifurcError, Model
from bifurc.cli.main import main
from bifurc.formats.models import load_model
from bifurc.formats.typed.reader import read_typed
from bifurc.formats.typed.writer import write_plain
from bifurc.model.expressions.names import name_key

VALUES = {"a": 0.7, "b": 1.3, "beta": 0.4, "mu_h": 0.2, "K": 3.0, "k_1": 1.9, "omega": 2.0}
POINT = [0.6, 1.7, 2.3]


def rates(model):
    return model.function(model.rhs)([*POINT[: len(model.states)], 0.37])


def plain(text, **values):
    return read_typed(text, "m.txt", values, latex=False)


def latex(text, **values):
    return read_typed(text, "m.tex", values, latex=True)


def meant(formula):
    return pytest.approx(rates(Model({"S": formula, "I_v": "-I_v"}, VALUES, forcing={})), rel=1e-13)


@pytest.mark.parametrize(
    ("typed", "formula"),
    [
        ("βSI_v − μ_hS", "beta*S*I_v - mu_h*S"),
        ("betaSI_v - μₕS + k₁S² + k1", "beta*S*I_v - mu_h*S + k_1*S^2 + k_1"),
        ("aS(1 - S/K)(S - b)", "a*S*(1 - S/K)*(S - b)"),
        ("2aS(t)I_{v}(t)/K", "2*a*S*I_v/K"),
        ("𝛽𝑆 – 2×10⁻³ S·a", "beta*S - 0.002*S*a"),
        ("be^{-aS}S + e^(-S) + e^S", "b*exp(-a*S)*S + exp(-S) + exp(S)"),
        ("S^2I_v + Sᵃ + S**2 + S^2(t)", "S^2*I_v + S^a + 2*S^2"),
        ("a(1 + b cos(2πt))S + sin ωt", "a*(1 + b*cos(2*pi*t))*S + sin(omega*t)"),
        ("a[S][I_v] - |S - K| + √S", "a*S*I_v - abs(S - K) + sqrt(S)"),
        ("a*S -\n   b*S\n  + K   (1)", "a*S - b*S + K"),
        ("a/b*S - (a/b)S - a/(bS) - -a", None),
        ("a/b*S + (a/b)S - a/(bS) + a*-b", "2*a/b*S - a/(b*S) - a*b"),
        ("if(S < K, a, b) + max(a, S) + np.exp(S);", "a + max(a, S) + exp(S)"),
        ("f(S) + f(I_v + 1)\nf(u) = u/(1 + u)", "S/(1 + S) + (I_v + 1)/(2 + I_v)"),
        ("-g(S, I_v) + g(I_v, S) + L(t)S\ng(S, I_v) = S - I_v, L(t) = aI_v", "2*(I_v - S) + a*I_v*S"),
        ("S/N, where N = S + I_v.", "S/(S + I_v)"),
        ("S/N % a comment\nS + I_v = N // another", "S/(S + I_v)"),
    ],
)
def test_plain_formulas(typed, formula):
    text = f"dS/dt = {typed}\nI_v' = -I_v"
    if formula is None:
        with pytest.raises(BifurcError, match="two minus signs"):
            plain(text, **VALUES)
    else:
        assert rates(plain(text, **VALUES)) == meant(formula)


@pytest.mark.parametrize(
    ("typed", "formula"),
    [
        (r"\beta SI_v-\mu_hS", "beta*S*I_v - mu_h*S"),
        (r"{{\mu }_{h}}{{I}_{v}}+\mu_{\text{h}} + \mu_\mathrm{h} + \mu_{\rm h}", "mu_h*I_v + 3*mu_h"),
        (r"\dfrac{aS}{K+S}I_v - \frac12 S + {a \over b+S}", "a*S/(K + S)*I_v - S/2 + a/(b + S)"),
        (r"aS\left(1-\frac{S}{K}\right)\Bigl[S-b\Bigr]\left\{a+b\right\}", "a*S*(1 - S/K)*(S - b)*(a + b)"),
        (r"2.5\times10^{-3}\cdot S\,I_v + 10\,000", "0.0025*S*I_v + 10000"),
        (r"be^{-aS}S + \mathrm{e}^{-S} + \exp\left(-S\right)", "b*exp(-a*S)*S + 2*exp(-S)"),
        (r"I^2_v + I_v^2(t) + S^ab + k_1^{2}", "2*I_v^2 + S^a*b + k_1^2"),
        (r"\sqrt{S}a + \sqrt[3]{K} + \left|S-K\right| + \ln S", "sqrt(S)*a + K^(1/3) + abs(S - K) + log(S)"),
        (r"\sin^2(S) + \cos\omega t + \max\{a, S\} + \log_{10}(S)", "sin(S)^2 + cos(omega*t) + max(a, S) + log10(S)"),
        (r"a \left( S \right. \nonumber \\ & \quad \left. + b \right) \\[2mm] & - K,", "a*(S + b) - K"),
        (r"\underbrace{aS}_{\text{births}} - b, \quad t > 0 \label{eq:S} \tag{1}", "a*S - b"),
        (r"aS && \text{(susceptible hosts)}", "a*S"),
        (r"\exp{a - S}b + {\left( {a + b} \right)^2}{S}", "exp(a - S)*b + (a + b)^2*S"),
        ("aS % - b\n - K", "a*S - K"),
    ],
)
def test_latex_formulas(typed, formula):
    text = rf"\begin{{align}} \dot S &= {typed} \\ \dot{{I}}_v &= -I_v. \end{{align}}"
    assert rates(latex(text, **VALUES)) == meant(formula)


@pytest.mark.parametrize(
    "left",
    [
        "dS/dt",
        "d S / d t",
        "S'",
        "S′(t)",
        "Ṡ",
        "dS(t)/dt",
        "d/dt S",
        "d[S]/dt",
        "dSdt",
        "∂S/∂t",
        "2. dS/dt",
        "(2) S'",
        "d(S)/dt",
    ],
)
def test_plain_derivatives(left):
    assert plain(f"{left} = -aS\na = 2").equations == {"S": "-a*S"}


@pytest.mark.parametrize(
    "text",
    [
        r"\begin{eqnarray} \frac{\mathrm{d}S}{\mathrm{d}t} &=& aS, \\"
        r"\frac{{\rm d}I_v}{{\rm d}t} & = & -I_v \end{eqnarray}",
        r"\begin{subequations}\label{m}\begin{align} S'(t) &= aS \\ I^{\prime}_v &= -I_v \end{align}\end{subequations}",
        r"\[ \left\{ \begin{array}{rcl} \displaystyle\frac{d}{dt}S &=& aS \\ \dot{I_v} &=& -I_v \end{array} \right. \]",
        r"$$\left. {\begin{aligned} \frac{dS(t)}{dt} &= aS \\ I_v' &= -I_v \end{aligned}} \right\}$$",
        r"\begin{equation} \dot S = aS, \qquad \dot I_v = -I_v. \end{equation}",
        r"\begin{alignat}{2} \dot S &= aS & \dot I_v &= -I_v \end{alignat}",
        r"\[\frac{\partial S}{\partial t} = aS\] so at $t = 0$ and $S = 0$, \[\frac{\text{d}I_v}{\text{d}t} = -I_v\]",
        r"\newcommand{\D}[2][t]{\frac{d#2}{d#1}} \def\Iv{I_v} \begin{gather}\D{S} = aS \\ \D{\Iv} = -\Iv\end{gather}",
        "\\frac{dS}{dt} = aS\n\\frac{dI_v}{dt} =\n - I_v\n\nb = 2",
        r"\begin{cases} b\dot S = abS \\ \frac{1}{I_v}\frac{dI_v}{dt} = -1 \end{cases}"
        r" with $S(0) = S_0 > 0$, $R_0 = \sum x$",
        r"\begin{align} \frac{dS}{d\tau} &= aS(\tau) \\ \frac{dI_v}{d\tau} &= -I_v \end{align}",
        r"\begin{align} \text{Hosts:} \quad \dot S &= aS \\ \intertext{and} \dot I_v &= -I_v \end{align}",
    ],
)
def test_latex_layouts(text):
    model = latex(text, **VALUES)
    assert (model.states, rates(model)) == (("S", "I_v"), meant("a*S"))


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1/(70*365)", 1 / 25550),
        ("2.5 x 10^-3", 0.0025),
        ("2e-3 per day", 0.002),
        ("0.3/day", 0.3),
        ("0.3 day⁻¹", 0.3),
        ("0.3 (1/day)", 0.3),
        ("1/14 d^-1", 1 / 14),
        ("0.3 (0.1–0.5)", 0.3),
        ("0.5(1 - 0.2)", 0.4),
        ("80%", 0.8),
        ("¾", 0.75),
        ("80 % # of all", 0.8),
        ("80 % a comment", 80),
        ("1 - 0.25", 0.75),
        ("0.5 (growth rate)", 0.5),
        ("4 b=2 c = 1", 4),
        ("b = c = 1E-3\nE' = -E", 0.001),
        ("0·25", 0.25),
        ("b = 3", 3),
    ],
)
def test_values(typed, value):
    assert plain(f"x' = -ax\na = {typed}").parameters["a"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = abx\na = 1, b = 2, ab = 3", r"line 1: 'abx' can be read as ab\*x or as a\*b\*x"),
        ("x' = 1/2x", r"1/\(2\*x\) or as \(1/2\)\*x"),
        ("x' = a/b(1 + x)\na = 1; b = 2", "can be read as"),
        ("x' = e^-ax\na = 1", "part of the exponent"),
        ("x' = x^1/2", "part of the exponent"),
        ("x' = e^(-x)\ne = 0.5", "two readings"),
        ("x' = sin x a\na = 1", "where the argument"),
        ("x' = -x(t - a)\na = 1", "delays"),
        ("x' = -f(x)\nf = 1", "function's value"),
        ("x' = -x2", "no value is given for x2"),
        ("x' = π - x", "no value is given for π"),
        ("x' = π - x cos(2πt)\nπ = 10", "rename"),
        ("x' = rx(1 - x/K) - βx", "line 1: no value is given for r, K, β;"),
        ("x' = -gama*x\ngamma = 1", "did you mean 'gamma'"),
        ("x' = -ax\na = 0,3", "line 2: unexpected ','"),
        ("x' = -ax\na = 1 000", "line 2: an operator is missing"),
        ("x' = -ax\na = 0.1–0.5", "line 2: .* is a range"),
        ("x' = -ax\na = 1/14 - 1/7", "is a range"),
        ("x' = -ax\na = 0.3 [12]", "a factor or a remark"),
        ("x' = -ax\na = 0.3 (1/7-1/2)", "a factor or a remark"),
        ("x' = -ax\na = 2.5 × 10−3", "lost its superscript"),
        ("x' = a - dx\na = 0.3 d⁻¹\nd = 2", "may be a unit"),
        ("E' = 2E-1 - E", "two readings"),
        ("x' = ϕ - φx\nφ = 1", "one name or two"),
        ("x' = -x(2t)", "delays"),
        ("x' = f(x, x)", "function f is not defined"),
        ("x' = -ax\na = 2 million", "no value"),
        ("x' = -βx\nβ = 1\nbeta = 2", "line 3: .* as 1 in line 2, and as 2 here"),
        ("x' = -x\nx' = x", "line 2: x has an equation already"),
        ("x'' = -x", "first order"),
        ("x' + x = 1", "left side"),
        ("x' = dy/dt\ny' = -y\nd = 1", "derivative cannot stand"),
        ("x' = -x\ny(0) = 1", "line 2: y has an initial value, but no equation"),
        ("x' = -x\nmy model", "line 2: .*a comment starts with #"),
        ("x' = a\na = b, b = a", "circular"),
        ("x' = f(2x)\nf(u) = f(2u)", "nested more than"),
        ("x' = " + "(" * 999 + "x" + ")" * 999, "nested more than"),
        ("S -> I -> R : 1", "each transition on a line"),
        ("x' = __import__('os')", "unexpected"),
    ],
)
def test_plain_text_that_is_refused(text, cause):
    with pytest.raises(BifurcError, match=f"(?s)^m.txt.*{cause}"):
        plain(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\[\dot x = \sum_j x_j\]", "written out"),
        (r"\[\dot x = -x(t-\tau)\] $\tau = 1$", "delays"),
        (r"\[\dot x = \beta_{hv} x\] $\beta_h = 1, v = 2$", "no value is given for beta_hv"),
        (r"\[\dot x = mu - x\] $\mu = 1$", "no value is given for m, u"),
        (r"\[\dot x = \phi - \varphi x\] $\phi = 1$", "no value is given for varphi"),
        (r"\[\dot x = -a^{(1)} x\] $a = 2$", "power or a label"),
        (r"\[\dot x = \begin{cases} 1 & x < 0 \\ 2 & x > 0 \end{cases}\]", "by cases"),
        (r"\[\dot x = -x \quad \text{if } x > 0\]", "cases"),
        (r"\[\dot x_i = -x_i, \quad i = 1, \dots, n\]", "written out"),
        (r"\[\dot x = -ax\] $a = 0.1, 0.2$", "unexpected ','"),
        (r"\[\dot x = -ax\] $a = 0{,}1$", "unexpected ','"),
        (r"\[\dot x = -ax\] $a = 1$ or $a = 2$", "as 1 in line 1, and as 2"),
        (r"\[\dot x = -ax\] $a = 2$ million", "no value"),
        ("\\begin{align}\\dot x &= a \\\\\n & x \\end{align} $a = 1$", "line 2: expected an equation"),
        (r"\[\dot x = -ax\] $a = 0.1$--$0.5$", "is a range"),
        (r"\[\dot x = 1\] \[\ddot y = 1\]", "first order"),
        (r"\[\dot x = 1 - kx\] so $kx = b$ with $b = 1$", "no value is given for k;"),
        (r"\[\dot x = 1 - kx\] so $kx = 1$ with $k = 2$", r"can be read as kx or as k\*x"),
        (r"\[\dot x = \mathcal{N} - N x\] $N = 1$", "no value is given for N_cal"),
        (r"\[\dot x = 1/{x + 1}\]", "braces do not show"),
        (r"\[\dot x = {x + 1}^2\]", "braces do not show"),
        (r"\[\dot x = 2\frac{1}{2} - x\]", "mixed number"),
        (r"\[\dot u = -\frac{\partial u}{\partial a} - du\] $d = a = 1$", "partial differential"),
        (r"\[\dot x = 1\] \[- x\]", "expected an equation"),
        (r"\[\dot x = \frac{1}{x\]", "closing } is missing"),
        (r"\def\a{\a\a} \[\dot x = \a\]", "macros"),
        (r"\[\dot x = " + r"\sqrt{" * 99 + "x" + "}" * 99 + r"\]", "nested more than"),
    ],
)
def test_latex_that_is_refused(text, cause):
    with pytest.raises(BifurcError, match=f"(?s)^m.tex.*{cause}"):
        latex(text)


def with_table(rows, **values):
    return latex(rf"\[\dot x = \Lambda - dx\] \begin{{tabular}}{{|l|p{{3cm}}|c|}} {rows} \end{{tabular}}", **values)


@pytest.mark.parametrize(
    "rows",
    [
        r"$\Lambda$ & births & $2 \times 10^{2}$ \\ $d$ & deaths of 2 kinds & 0.25 & [12]",
        r"\toprule Symbol & Range & Baseline value & Unit & Ref. \\ \midrule"
        r" $\Lambda$ & 100--300 & 200 & day$^{-1}$ & 7"
        r"\\ $d$ & $[0, 1]$ & $\frac{1}{4}$ & day$^{-1}$ & \cite{a} \\ \bottomrule",
        r"Meaning & Parameter & Value \\ births & $\Lambda$ & 200 (100--300) \\ life & $1/d$ & 4 days",
        r"Parameter & Value & Parameter & Value \\ $\Lambda$ & $200\,\mathrm{d}^{-1}$ & $d$ & 25\%",
        r"$\Lambda$ & d & 200 \\ $d$ & & 0.25",
        r"$\Lambda$ & $d$ \\ \hline 200 & $0.25 \pm 0.1$",
        r"\multicolumn{2}{c}{Rates} \\ Births ($\Lambda$) & 200 per day \\ Deaths, $d$ & 0.25 \cite{b}",
        r"\textbf{Parameter} & \textbf{Value} & \textbf{Sensitivity} \\ $\Lambda$ & 2e2 & +1 \\[2pt] d & .25 & -1",
    ],
)
def test_tables(rows):
    assert with_table(rows).parameters == {"Lambda": 200, "d": 0.25}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (r"$d$ & 0.5--0.1", "is a range"),
        (r"$d$ & $10^{-1}$--$10^{-3}$", "is a range"),
        (r"\multirow{2}{*}{$d$} & 1 \\ & 2", "as 1 in line 1, and as 2"),
        (r"$d$ & 0.5$^{12}$", "footnote"),
        (r"Parameter & Low season & High season \\ $d$ & 1 & 2", "no value"),
        (r"Parameter & Lagos & Accra \\ $d$ & 1 & 2", "as 1 in line 1, and as 2"),
        (r"Parameter & Value ($\times 10^{-3}$) \\ $d$ & 1", "scale"),
        (r"Parameter & Elasticity \\ $d$ & -1", "no value"),
    ],
)
def test_a_table_that_gives_no_one_value(rows, cause):
    with pytest.raises(BifurcError, match=cause):
        with_table(rows, Lambda=1)
    assert with_table(rows, Lambda=1, d=7).parameters["d"] == 7


def test_transitions_and_their_doubts():
    model = plain("-> A : k\nA + 2B → 3B : AB^2\nB -> ∅ : k\nk = 2 per day\nA0 = 3\nB(0) = m - A(0)\nm = 5 years")
    assert model.equations == {"A": "k - A*B^2", "B": "A*B^2 - k"}
    assert model.initial == {"A": 3, "B": 2}
    assert [("units of time" in text, "line 3: the rate k" in text) for text in model.warnings] == [(1, 0), (0, 1)]


def test_a_piece_of_a_manuscript():
    model = latex(r"""
        \usepackage[margin=1in]{geometry}
        It's 50\% of \$3. \begin{eqnarray*}
        C\frac{dV}{dt} & = & I - \bar{g}_{Ca} m_\infty(V)(V - k_{-1}) - f(w^*(t), V) \\
        \dot{w}^* &=& -w^* \quad \text{for } t \geq 0. \end{eqnarray*} where
        \begin{align*} m_\infty(V) &= \tfrac{1}{2} V, & f(V(t), w^*(t)) &= V(t) - 2w^*(t). \end{align*}
        We use $C=20\,\mu\text{F/cm}^2$, $\bar g_{Ca} = 4$ mS, $k_{-1} = 1.5\text{e-}3$ and $I$ = 90.
        At $E_0 = (0, 0)$, $V \to 0$ if $R_0 < 1$. Let $(V(0), w^*(0)) = (1, 2)$. \caption{With $C = 1$.}""")
    assert model.parameters == {"C": 20, "g_bar_Ca": 4, "k_m1": 0.0015, "I": 90}
    assert model.initial == {"V": 1, "w_star": 2}
    assert model.residual([3, 5]) == pytest.approx([(90 - 4 * 1.5 * (3 - 0.0015) - (5 - 6)) / 20, -5])


def test_names_of_several_letters_in_latex():
    model = latex(r"\[\dot x = \mathrm{Tx} - EC_{50} x - \beta_1 a\] $\mathrm{Tx} = 2x$, $EC_{50} = 3$", beta1=1, a=2)
    assert model.equations == {"x": "Tx - EC_50*x - beta_1*a"}


def test_the_title():
    assert [plain(f"# {line}\nx' = -x").title for line in ("Decay", "decay.txt", "a = 1")] == ["Decay", "", ""]


def test_bounds():
    model = plain("x' = -x; y' = -y; z' = -z\nx, y ≥ 0\ny < 2, -1 <= z(t) <= 1e3\nx(0) > 0")
    assert model.bounds == {"x": (0, float("inf")), "y": (0, 2), "z": (-1, 1000)}


def test_r0_is_no_initial_value():
    model = plain("R' = -R\nR0 = 2.5")
    assert (model.initial, "not taken" in model.warnings[0]) == ({"R": 0}, True)


def test_the_period_of_a_forcing_is_found():
    assert plain("x' = cos(2πt/T) - x\nT = 365").forcing == {"period": "T"}


def test_a_text_that_is_also_xppaut_keeps_its_meaning(tmp_path):
    def load(text):
        (tmp_path / "m.txt").write_bytes(b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode())
        return load_model(tmp_path / "m.txt")

    assert load("dx/dt = -a*x/3 + exp(b*x)\na = 1/3\nb = 0.1\nx(0) = 1").parameters == {"a": 1 / 3, "b": 0.1}
    assert load("A decay model\nx' = -a*x\nParameter values\na = 2").parameters == {"a": 2}
    for text in ("x' = a - X\na = 2", "x' = x^3^2", "x' = -a*x\npar a=2\ndone"):
        (tmp_path / "m.ode").write_text(text)
        assert load(text).to_dict() == load_model(tmp_path / "m.ode").to_dict()
    assert "XPPAUT's rules" in load("x' = a - X\na = 2").warnings[-1]


def random_formula(rng, depth):
    """The same formula in our own language, as typed, and in LaTeX."""
    if depth == 0:
        return rng.choice([("S", "S", "S(t)"), ("I_v", "Iᵥ", "I_{v}"), ("beta", "β", r"\beta "), ("k_1", "k₁", "k_1")])
    forms = rng.choice(
        [
            ("({} + {})", "({} + {})", r"\left({} + {}\right)"),
            ("({} - 2*{})", "[{} − 2{}]", r"\bigl[{} - 2{}\bigr]"),
            ("{}*{}*K", "{}{}K", r"{}\,{}K"),
            ("({}/(1 + ({})^2))", "({}/(1 + ({})²))", r"\frac{{{}}}{{1 + ({})^2}}"),
            ("a*exp(-({})^2)*{}", "a e^(-({})^2){}", "a e^{{-({})^2}}{}"),
        ]
    )
    parts = zip(forms, random_formula(rng, rng.randrange(depth)), random_formula(rng, depth - 1))
    return tuple(form.format(a, b) for form, a, b in parts)


@pytest.mark.parametrize("seed", range(3))
def test_printed_models_read_back(seed):
    rng = random.Random(seed)
    for _ in range(25):
        own, typed, set_in_latex = (f"b*{text}" for text in random_formula(rng, 3))
        try:
            models = [plain(f"S' = {typed}\nI_v' = -I_v\nS(0) = 2K", **VALUES)]
            models.append(latex(rf"\[\dot S = {set_in_latex}, \quad \dot I_v = -I_v\]", **VALUES))
        except BifurcError as error:
            pytest.fail(f"{typed}: {error}")
        for model in models:
            assert rates(model) == meant(own)
            assert plain(write_plain(model)).as_written() == model.as_written()


@pytest.mark.parametrize("name", ["malaria", "malaria_mortality", "seir", "hiv"])
def test_bundled_models_read_back(name):
    model = bifurc.load(name)
    again = plain(write_plain(model))
    point = [0.1 + 0.07 * index for index in range(len(model.states) + 1)]
    assert (again.parameters, again.initial, again.bounds) == (model.parameters, model.initial, model.bounds)
    assert again.function(again.rhs)(point) == pytest.approx(model.function(model.rhs)(point), rel=1e-12)


def test_spellings_of_a_name():
    assert len({name_key(name) for name in ("beta_1", "beta1", "β₁", "β_1")}) == 1
    assert len({name_key(name) for name in ("beta", "bη", "Beta", "beta_h", "betah", "k_1_2", "k_12")}) == 7


def test_standard_input_values_from_flags_and_conversion(monkeypatch, capsys, tmp_path):
    def run(*words):
        text = "dS/dt = Λ − βSI − μS\ndI/dt = βSI − (γ + μ)I\nΛ = 10, β = 0.001"
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return main(words), *capsys.readouterr()

    status, out, err = run(
        "diagram", "-", "--no-cycles", "--set", "mu=0.05", "--vary", "γ=0.01:0.5", "--infected", "I", "--json"
    )
    found = [point["parameters"]["γ"] for point in json.loads(out)["points"] if point["type"] == "BP"]
    assert (status, found) == (0, [pytest.approx(0.15)])
    assert "dI/dt = β*S*I - (γ + μ)*I" in err
    assert run("convert", "-", "--set", "mu=1", "--set", "gamma=2", "-o", str(tmp_path / "m.toml"))[0] == 0
    assert bifurc.load(tmp_path / "m.toml").parameters == {"Λ": 10, "β": 0.001, "μ": 1, "γ": 2}
    assert run("equilibria", "-")[::2] == (
        2,
        "bifurc: standard input, line 1: no value is given for μ, γ; add a line such as μ = 1, or --set μ=1\n",
    )
