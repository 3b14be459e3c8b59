"""Reports: their formulas against results by hand, what they leave out, and text that stays text."""

import random
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy

import bifurc
from bifurc import BifurcError, Model
from bifurc.cli.main import main
from bifurc.writeup import algebra, direction_section, html_page, latex, markdown, study
from bifurc.writeup.document import Chart, Display, Heading, Math, Paragraph, Table, file_stem
from bifurc.writeup.elimination import Family, solutions
from bifurc.writeup.formulas import broken, number, width
from bifurc.writeup.mathml import mathml
from bifurc.writeup.stability_section import hurwitz

AWKWARD = r"50% of $x_1$ & {y} #1 \bad ~ ^ <b>|*a*| [l](u) `c` Nguyễn Hữu β Ж"


@pytest.fixture(scope="module")
def treated():
    """SIS with a treatment that saturates, whose bifurcation is backward if c*N > K*(gamma*K + c)."""
    model = Model(
        {"S": "-beta*S*I/N + gamma*I + c*I/(K + I)", "I": "beta*S*I/N - gamma*I - c*I/(K + I)"},
        {"beta": 1.2, "gamma": 0.5, "c": 2, "K": 2},
        definitions={"N": "S + I"},
        initial={"S": 99, "I": 1},
        epidemic={"infected": ["I"]},
        title=AWKWARD,
        source=AWKWARD,
    )
    return bifurc.report(model, {"beta": (0.3, 2)}, cycles=False, meanings={"c": AWKWARD})


def blocks(report, kind):
    return [block for block in report._document.blocks if isinstance(block, kind)]


def displayed(report):
    return {
        left: right.replace(r"\left", "").replace(r"\right", "")
        for b in blocks(report, Display)
        for left, right in b.rows
    }


def words(report):
    return " ".join("".join(p if isinstance(p, str) else p[0] for p in b.text) for b in blocks(report, Paragraph))


def test_a_backward_bifurcation_by_hand(treated):
    shown, text = displayed(treated), words(treated)
    assert treated.omitted == []
    assert shown[r"\mathcal{R}_{0}"].endswith(r"= \frac{\beta K}{\gamma K + c} = 0.8")
    # On S = N - I: I' = (beta - gamma - c/K) I + (c/K^2 - beta/N) I^2 + ..., and beta = 1.5 at the threshold.
    assert f"a = {2 * (2 / 4 - 1.5 / 100):g} and b = 1." in text and "the bifurcation is backward:" in text
    assert shown["a"] == r"= \frac{2 (c (N - K) - \gamma K^{2})}{K^{2} N}\,v_{2} w_{2}^{2}"
    assert any(right.startswith(r"c N > K \left(\gamma K + c") for b in blocks(treated, Display) for _, right in b.rows)
    # beta (N - I)(K + I) = N (gamma (K + I) + c)
    assert (shown["A_{2}"], shown["A_{0}"]) == (r"= \beta", r"= N (1 - \mathcal{R}_{0}) (\gamma K + c)")
    assert "backward if A_{1} < 0" in text and "A_{1}^{2} = 4 A_{2} A_{0}" in text
    (chart,) = blocks(treated, Chart)
    assert [box.shaded for box in chart.boxes] == [False, True] and len(chart.arrows) == 2


def test_a_and_b_in_the_entries_of_the_eigenvectors(monkeypatch):
    def give_up(*_):
        raise algebra.Omitted(algebra.TOO_SLOW)

    monkeypatch.setattr(direction_section, "on_threshold", give_up)
    equations = {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - gamma*I"}
    model = Model(equations, {"A": 1, "beta": 0.3, "gamma": 0.6, "mu": 0.1}, epidemic={"infected": ["I"]})
    shown = displayed(bifurc.report(model, {"A": (0.1, 1)}, cycles=False))
    assert (shown["a"], shown["b"]) == (r"= 2 \beta v_{2} w_{1} w_{2}", r"= \frac{\beta v_{2} w_{2}}{\mu}")


def test_closed_forms_and_routh_hurwitz_without_infected_states():
    report = bifurc.report("brusselator", {})
    shown = displayed(report)
    assert shown["x^{*}"] == r"= a, \qquad y^{*} = \frac{b}{a}"
    assert (shown["c_{1}"], shown["c_{2}"]) == ("= a^{2} + 1 - b", "= a^{2}")
    assert [b.text[0] for b in blocks(report, Heading)] == ["The model", "Equilibria", "Local stability", "Methods"]
    assert list(report._document.references) == ["sympy"] and report.r0 is None and report.diagram is None


def test_a_wrong_or_incomplete_result_of_the_algebra_is_not_printed(monkeypatch):
    model, (x, r) = Model({"x": "x*(r - x)"}, {"r": 1}), sympy.symbols("x r")
    zero, right, coincidence = (Family({x: value}, {x: value}, []) for value in (sympy.S.Zero, r, r**2))
    for families, fine in (([zero, right], True), ([right], False), ([zero, coincidence], False)):
        monkeypatch.setattr(study, "solutions", lambda *_, families=families: families)
        omitted = bifurc.report(model).omitted
        assert omitted == [] if fine else algebra.DISAGREES in omitted[0]


def test_what_the_algebra_cannot_do_is_said(monkeypatch):
    report = bifurc.report(Model({"x": "r - x - exp(x)"}, {"r": 1}))
    assert "not rational functions" in report.omitted[0] and report.omitted[0] in words(report)
    assert displayed(report)["c_{1}"] == "= e^{x^{*}} + 1"
    monkeypatch.setattr(algebra, "STEP_CALLS", 10)
    report = bifurc.report("sis", {})
    assert all(algebra.TOO_SLOW in sentence for sentence in report.omitted) and len(report.omitted) > 4
    assert displayed(report)[r"\mathcal{R}_{0}"].endswith(number(report.r0.value))


def test_elimination_loses_no_case():
    x, y, a, b, c, d = sympy.symbols("x y a b c d")
    found = solutions([x * (a - x - b * y), y * (c * x - d)], [y, x], None)
    expected = [(0, 0), (a, 0), (d / c, (a * c - d) / (b * c))]
    assert {(f.values[x], sympy.cancel(f.values[y])) for f in found} == {(p, sympy.cancel(q)) for p, q in expected}
    # The coefficient of y vanishes along with the rest, on a whole line.
    assert [f.free for f in solutions([(x - a) * y + x**2 - a**2, (x - a) * (y - b)], [y, x], None)].count([y]) == 1


def test_the_hurwitz_determinants_decide_stability():
    rng, verdicts = np.random.default_rng(0), set()
    for degree in (1, 2, 3, 4, 5):
        symbols = sympy.symbols(f"c1:{degree + 1}")
        conditions = sympy.lambdify(symbols, [*symbols, *hurwitz(symbols).values()])
        for _ in range(60):
            roots = np.linalg.eigvals(rng.normal(size=(degree, degree))) - 1
            verdicts.add(stable := bool(roots.real.max() < 0))
            assert (min(conditions(*np.poly(roots).real[1:])) > 0) == stable
    assert verdicts == {True, False}


def test_the_users_text_stays_text(treated, tmp_path):
    for suffix in ("tex", "md", "html"):
        treated.save(tmp_path / f"my report%.{suffix}")
    stem = file_stem("my report%")
    assert {f"{stem}-diagram.pdf", f"{stem}-diagram.png", f"{stem}-flows.png"} < {p.name for p in tmp_path.iterdir()}
    page = ElementTree.fromstring(
        re.sub(r"<(img|meta)([^>]*)>", r"<\1\2/>", (tmp_path / "my report%.html").read_text("utf-8"))
    )
    assert page.findtext(".//h1") == AWKWARD and AWKWARD in [cell.text for cell in page.iter("td")]
    assert not any("\\" in "".join(formula.itertext()) for formula in page.iter("math"))
    assert (tmp_path / "my report%.md").read_text("utf-8").count(markdown.text(AWKWARD)) == 3
    assert (tmp_path / "my report%.tex").read_text("ascii").count(latex.text(AWKWARD)) == 3


def test_any_text_is_escaped():
    rng = random.Random(0)
    for _ in range(200):
        text = "a" + "".join(rng.choices(AWKWARD.replace(" ", ""), k=12))
        assert re.sub(r"\\(.)", r"\1", markdown.text(text)) == text
        assert not re.search(r"[*_`\[\]<>$|#&]", re.sub(r"\\.", "", markdown.text(text)))
        assert ElementTree.fromstring(f"<p>{html_page.text(text)}</p>").text == text
        bare = re.sub(r"\$[^$\\]\$|\$\\beta\$|\\.", "", latex.text(text))
        assert bare.isascii() and not re.search(r"[%#&_^~$]", bare) and bare.count("{") == bare.count("}")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(treated, tmp_path):
    treated.save(tmp_path / "report.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "report.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]


def test_long_formulas_are_broken_between_terms():
    formula = r"= k \left(" + " + ".join(rf"\frac{{a_{{{i}}} + 1}}{{b}}" for i in range(20)) + r"\right)"
    lines = broken(formula, 40)
    assert len(lines) > 2 and max(map(width, lines)) <= 40 and all(line.startswith("+") for line in lines[1:])
    assert "".join(lines) == formula.replace(r"\left", r"\Bigl").replace(r"\right", r"\Bigr")
    assert [number(x) for x in (1e-5, -2.5e12, -0.0, 0.25)] == ["10^{-5}", r"-2.5 \times 10^{12}", "0", "0.25"]


def test_mathml():
    assert re.sub("</?mrow>", "", mathml(r"\frac{\beta_{h}^{*}}{2} < \sqrt[3]{x}")) == (
        "<math><mfrac><msubsup><mi>β</mi><mi>h</mi><mo>∗</mo></msubsup><mn>2</mn></mfrac><mo>&lt;</mo>"
        "<mroot><mi>x</mi><mn>3</mn></mroot></math>"
    )


def test_the_table_of_points_as_latex(treated, tmp_path):
    treated.diagram.save(tmp_path / "points.tex")
    text = (tmp_path / "points.tex").read_text()
    assert r"branch & type & label & $\beta$ & L2 norm & $S$ & $I$ & note \\" in text
    assert re.search(r"BP & \d & \$1.5\$ & \$100\$ & \$100\$ & \$0\$ & transcritical, backward", text)
    special = next(table for table in blocks(treated, Table) if table.caption[0].startswith("Special"))
    assert sorted(row[1][0] for row in special.rows) == ["BP", "LP"] and [Math("1.5")] in special.rows[0]


def test_the_command(tmp_path, capsys):
    source = tmp_path / "model.toml"
    source.write_text('[equations]\nx = "r - x"  # no meaning\n[parameters]\nr = 2  # the supply\n')
    assert main(["report", str(source), "-o", str(tmp_path / "out.md")]) == 0
    assert "| $r$ | the supply | $2$ |" in (tmp_path / "out.md").read_text("utf-8")
    own = source.rename(tmp_path / "model.tex")
    for words_, message in (
        (["sis"], "-o report.tex"),
        (["sis", "-o", "report.pdf"], "must be one of .tex, .md, .html"),
        (["sis", "--y", "nothing", "-o", str(tmp_path / "out.md")], "--y"),
        ([str(own), "-o", str(own)], "the model's own file"),
    ):
        capsys.readouterr()
        assert main(["report", *words_]) == 2 and message in capsys.readouterr().err
    assert "the supply" in own.read_text()
    with pytest.raises(BifurcError, match="written as expressions"):
        bifurc.report(Model.from_function(lambda u, p: p - u, [1.0], 1.0))
