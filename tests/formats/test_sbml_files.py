"""SBML, on small files whose equations are worked out by hand."""

import math
import re

import pytest

from bifurc import BifurcError, simulate
from bifurc.formats.models import load_model
from bifurc.formats.sbml.reader import read_sbml

libsbml = pytest.importorskip("libsbml")


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("\n")[2].replace("\n", "")


def species(name, value, where="cell", kind="Concentration", amounts="false", boundary="false", more=""):
    flags = f'hasOnlySubstanceUnits="{amounts}" boundaryCondition="{boundary}" constant="false" {more}'
    return f'<species id="{name}" compartment="{where}" initial{kind}="{value}" {flags}/>'


def parameter(name, value):
    return f'<parameter id="{name}" value="{value}" constant="false"/>'


def compartment(name, size):
    return f'<compartment id="{name}" size="{size}" spatialDimensions="3" constant="false"/>'


def rule(kind, name, formula):
    return f'<{kind} {"symbol" if kind == "initialAssignment" else "variable"}="{name}">{mathml(formula)}</{kind}>'


def reaction(name, used, made, law, local=None, fast="false"):
    def side(tag, members):
        items = (f'<speciesReference species="{s}" stoichiometry="{n}" constant="true"/>' for s, n in members.items())
        return f"<listOf{tag}>{''.join(items)}</listOf{tag}>" if members else ""

    own = f'<listOfLocalParameters><localParameter id="k" value="{local}"/></listOfLocalParameters>' if local else ""
    parts = side("Reactants", used) + side("Products", made) + f"<kineticLaw>{mathml(law)}{own}</kineticLaw>"
    return f'<reaction id="{name}" reversible="false" fast="{fast}">{parts}</reaction>'


def document(**lists):
    """Level 3, with each list on a line of its own from line 3 on, and the compartments last."""
    lists.setdefault("Compartments", [compartment("cell", 2)])
    body = "\n".join(f"<listOf{name}>{''.join(items)}</listOf{name}>" for name, items in lists.items())
    head = '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"><model id="m">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n{body}\n</model></sbml>'


def with_rate(formula, **more):
    return document(Rules=[rule("rateRule", "x", formula)], Parameters=[parameter("x", 3)], **more)


def rates(model, t=0.0):
    field = model.field(reduced=False)
    return dict(zip(model.states, field.rhs(field.start, t).tolist()))


NETWORK = document(
    FunctionDefinitions=[f'<functionDefinition id="mm">{mathml("lambda(A, k, k*A/(1 + A))")}</functionDefinition>'],
    Compartments=[compartment("cell", 2), compartment("core", 0.5)],
    Species=[
        species("A", 6, kind="Amount"),
        species("B", 4, "core"),
        species("C", 5, amounts="true"),
        species("feed", 7, boundary="true"),
    ],
    Parameters=[parameter("k", 100)],
    Reactions=[
        reaction("move", {"A": 2}, {"B": 1}, "k*A", 0.1),
        reaction("make", {"feed": 1}, {"C": 3}, "mm(feed, k)", 8),
    ],
)


def test_compartments_amounts_boundary_species_and_local_parameters():
    model = read_sbml(NETWORK)
    assert model.initial == {"A": 3, "B": 4, "C": 10}
    assert model.parameters == {"feed": 7, "k": 100, "cell": 2, "core": 0.5, "move_k": 0.1, "make_k": 8}
    assert rates(model) == pytest.approx({"A": -2 * 0.3 / 2, "B": 0.3 / 0.5, "C": 3 * 7})
    (law,) = model.laws()
    weights = {model.states[index]: weight for index, weight in law}
    assert weights["A"] / weights["B"] == 2  # the amounts 2 A and B/2, in the ratio 1 to 2


def test_level_two_in_other_encodings(tmp_path):
    converted = libsbml.readSBMLFromString(NETWORK)
    assert converted.setLevelAndVersion(2, 4, False)
    text = libsbml.writeSBMLToString(converted).replace('id="m"', 'id="m" name="Modèle"')
    for encoding in ("UTF-16", "ISO-8859-1"):
        (tmp_path / "m.xml").write_bytes(text.replace("UTF-8", encoding).encode(encoding))
        model = load_model(tmp_path / "m.xml")
        assert (model.title, rates(model)) == ("Modèle", rates(read_sbml(NETWORK)))


@pytest.mark.parametrize("growth", [rule("rateRule", "cell", "1"), rule("assignmentRule", "cell", "2 + time")])
def test_a_growing_compartment_dilutes(growth):
    model = read_sbml(document(Species=[species("A", 3)], Rules=[growth], Reactions=[reaction("r", {}, {"A": 1}, "5")]))
    assert rates(model)["A"] == pytest.approx((5 - 3 * 1) / 2)


def test_initial_assignments_hold_at_time_zero_and_follow_parameters():
    model = read_sbml(
        document(
            Parameters=[parameter(name, 3) for name in ("x", "a", "start", "twice")],
            InitialAssignments=[rule("initialAssignment", "x", "a + 1"), rule("initialAssignment", "start", "twice")],
            Rules=[rule("rateRule", "x", "start - x"), rule("assignmentRule", "twice", "2*x + time")],
        )
    )
    assert rates(model) == {"x": 4}
    assert rates(model.with_values(a=9, x=0)) == {"x": 20}


def test_a_conversion_factor_scales_the_change():
    lists = {"Species": [species("A", 1, more='conversionFactor="c"')], "Parameters": [parameter("c", 10)]}
    assert rates(read_sbml(document(**lists, Reactions=[reaction("r", {"A": 1}, {}, "3")]))) == {"A": -15}


def test_parameters_that_a_switch_chooses_can_be_set_and_varied():
    model = read_sbml(
        document(
            Parameters=[parameter(name, 0) for name in ("x", "a", "b", "c", "high")],
            Rules=[
                rule("rateRule", "x", "a + b + c"),
                rule("assignmentRule", "a", "piecewise(1, high == 0, 2)"),
                rule("assignmentRule", "b", "piecewise(10, high == 0, 20)"),
                rule("assignmentRule", "c", "100"),
            ],
        )
    )
    assert model.ranges({"a": (0, 1), "c": (0, 1)})
    assert [rates(m)["x"] for m in (model, model.with_values(high=1), model.with_values(a=5, high=1))] == [
        111,
        122,
        125,
    ]
    assert model.with_values(high=1).to_dict()["parameters"] == {"cell": 2, "a": 2, "b": 20, "c": 100}
    with pytest.raises(BifurcError, match="not varied"):
        model.ranges({"high": (0, 1)})


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        *(("log(2, 8*x/3)", 3), ("log10(x)", math.log10(3)), ("ln(exponentiale)", 1), ("root(3, 9*x)", 3)),
        *(("sqrt(3*x)", 3), ("-x^2", -9), ("2^x^2", 512), ("ceil(x/2) + floor(x/2)", 3), ("factorial(4)", 24)),
        *(("piecewise(1, x < 2, 2, 2 < x <= 3, 9)", 2), ("piecewise(1, xor(x > 1, x > 2), 7)", 7)),
        *(("piecewise(1, x != 3 || !(x >= 4), 7)", 1), ("arccot(x)", math.atan(1 / 3)), ("cos(pi)*1.1e-3", -0.0011)),
    ],
)
def test_mathml(formula, value):
    assert rates(read_sbml(with_rate(formula)))["x"] == pytest.approx(value)


def test_time_is_told_from_a_parameter_called_t():
    lists = {"Parameters": [parameter("x", 0), parameter("t", 4)], "Rules": [rule("rateRule", "x", "sin(2*pi*time/t)")]}
    model = read_sbml(document(**lists))
    assert (model.forcing, rates(model, 1.0)) == ({"period": "t_"}, {"x": 1})


def level_3_2(text):
    return text.replace('version1/core" level="3" version="1"', 'version2/core" level="3" version="2"')


def with_math(inner):
    return with_rate("77").replace('<cn type="integer"> 77 </cn>', inner)


def stand_in(tag, meaning, body):
    note = f'<{tag} xmlns="http://sbml.org/annotations/{tag}" definition="http://en.wikipedia.org/wiki/{meaning}"/>'
    return f'<functionDefinition id="f"><annotation>{note}</annotation>{mathml(body)}</functionDefinition>'


@pytest.mark.parametrize("growth", [rule("rateRule", "cell", "0.5"), rule("assignmentRule", "cell", "2 + time/2")])
@pytest.mark.parametrize(
    ("kind", "assigned", "amount"), [("Amount", None, 3), ("Concentration", None, 6), ("Amount", "cell + 2", 8)]
)
def test_a_constant_species_keeps_its_amount(growth, kind, assigned, amount):
    lists = {"InitialAssignments": [rule("initialAssignment", "A", assigned)]} if assigned else {}
    text = document(
        Species=[species("A", 3, kind=kind).replace('constant="false"', 'constant="true"')],
        Parameters=[parameter("x", 0)],
        Rules=[growth, rule("rateRule", "x", "A")],
        **lists,
    )
    model = read_sbml(text)
    assert simulate(model, 4).state["x"][-1] == pytest.approx(2 * amount * math.log(2))
    if not assigned:
        assert rates(model.with_values(A_0=5))["x"] == 5


def test_a_compartment_that_follows_a_diluted_species_dilutes_in_turn():
    text = document(
        Compartments=[compartment("cell", 2), compartment("core", 1)],
        Species=[species("A", 3).replace('constant="false"', 'constant="true"'), species("B", 5, "core")],
        Rules=[rule("rateRule", "cell", "1"), rule("assignmentRule", "core", "A")],
    )
    assert simulate(read_sbml(text), 2).state["B"][-1] == pytest.approx(10)


def test_a_stoichiometry_with_a_rate_rule_is_a_state_even_where_nothing_reads_it():
    step = reaction("r", {"S": 3}, {"P": 2}, "0.4")
    text = document(
        Species=[species("P", 1, kind="Amount", amounts="true"), species("S", 5, boundary="true")],
        Rules=[rule("rateRule", "made", "0.25"), rule("rateRule", "used", "0.1")],
        Reactions=[
            step.replace('species="S"', 'id="used" species="S"').replace('species="P"', 'id="made" species="P"')
        ],
    )
    final = {name: values[-1] for name, values in simulate(read_sbml(text), 2).state.items()}
    assert final == pytest.approx({"P": 2.8, "used": 3.2, "made": 2.5})


@pytest.mark.parametrize("formula", ["5", "piecewise(5, high == 0, 7)"])
def test_rules_and_initial_values_follow_a_parameter_that_a_rule_sets(formula):
    model = read_sbml(
        document(
            Parameters=[parameter(name, 0) for name in ("x", "a", "twice", "same", "large", "high")],
            InitialAssignments=[rule("initialAssignment", "x", "a")],
            Rules=[
                rule("rateRule", "x", "twice + same + large"),
                rule("assignmentRule", "a", formula),
                rule("assignmentRule", "twice", "2*a"),
                rule("assignmentRule", "same", "a"),
                rule("assignmentRule", "large", "piecewise(100, a > 8, 0)"),
            ],
        )
    )
    assert (rates(model), model.initial) == ({"x": 15}, {"x": 5})
    assert (rates(model.with_values(a=9)), model.with_values(a=9).initial) == ({"x": 127}, {"x": 9})


@pytest.mark.parametrize(("size", "start"), [('size="2"', 1.5), ("", 3)])
def test_a_compartment_without_dimensions_divides_only_if_it_has_a_size(size, start):
    point = f'<compartment id="cell" {size} spatialDimensions="0" constant="true"/>'
    lists = {"Species": [species("A", 3, kind="Amount")], "Reactions": [reaction("r", {"A": 1}, {}, "A")]}
    assert read_sbml(document(Compartments=[point], **lists)).initial == {"A": start}


@pytest.mark.parametrize(
    ("formula", "value"),
    [("log(x)", math.log(3)), ("log10(x)", math.log10(3)), ("sqr(x) + sqrt(3*x)", 12), ("pow(x, 2) + ceil(x/2)", 11)],
)
def test_level_one_has_its_own_names_for_functions(formula, value):
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">
    <listOfCompartments><compartment name="cell"/></listOfCompartments>
    <listOfParameters><parameter name="x" value="3"/></listOfParameters>
    <listOfRules><parameterRule name="x" type="rate" formula="{formula}"/></listOfRules></model></sbml>"""
    assert rates(read_sbml(text))["x"] == pytest.approx(value)


def test_a_function_that_is_annotated_as_a_derivative_is_one():
    lists = {
        "FunctionDefinitions": [stand_in("symbols", "Derivative", "lambda(u, 0)")],
        "Parameters": [parameter("x", 3), parameter("y", 0)],
        "Rules": [rule("rateRule", "x", "-2*x"), rule("rateRule", "y", "f(x)")],
    }
    assert rates(read_sbml(document(**lists))) == {"x": -6, "y": -6}


@pytest.mark.parametrize(
    ("formula", "warns"), [("piecewise(1, x < 2)", True), ("piecewise(1, x < 2, 0, x >= 2)", False)]
)
def test_a_piecewise_that_may_have_no_value_is_pointed_out(formula, warns):
    model = read_sbml(with_rate(formula))
    assert (rates(model), ["line 3" in warning for warning in model.warnings]) == ({"x": 0}, [True] * warns)


EVENT = f'<event useValuesFromTriggerTime="true"><trigger initialValue="true" persistent="true">{mathml("x > 1")}</trigger></event>'  # noqa: E501
PLAIN = with_rate("-x")
PACKAGE = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true" level='
OPTIONAL = PACKAGE.replace("true", "false")
SUBMODEL = '<c:listOfSubmodels><c:submodel c:id="part" c:modelRef="other"/></c:listOfSubmodels>'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (with_rate("1", Events=[EVENT]), 5, "events"),
        (with_rate("delay(x, 1)"), 3, "delays"),
        (with_rate("y"), 3, "unknown name 'y'"),
        (with_rate("f(x)"), 3, "unknown function 'f'"),
        (with_rate("1", Reactions=[reaction("r", {}, {}, "1", fast="true")]), 5, "fast reactions"),
        (with_rate("1", Reactions=[reaction("r", {"Z": 1}, {}, "1")]), 5, "unknown species 'Z'"),
        (document(Rules=[f"<algebraicRule>{mathml('cell')}</algebraicRule>"]), 3, "algebraic rules"),
        (with_rate("1", InitialAssignments=[rule("initialAssignment", "x", "x")]), 5, "circular"),
        (PLAIN.replace('value="3"', 'value="3,5"'), 4, "not valid SBML"),
        (PLAIN.replace("</listOfRules>", ""), 6, "not valid XML"),
        (PLAIN.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml'), 2, "entities"),
        (PLAIN.replace("<minus/>", "<minus/>" + "<apply><minus/>" * 500), 3, "nested"),
        (PLAIN.replace("<minus/>", "<plus/>" + "<ci>x</ci>" * 3000), 3, "terms"),
        (PLAIN.replace("level=", PACKAGE), 2, "'comp'"),
        (PLAIN.replace("level=", 'xmlns:c="urn:magic" c:required="true" level='), 2, "'urn:magic'"),
        (
            with_rate("1", Others=[]).replace("<listOfOthers></listOfOthers>", SUBMODEL).replace("level=", OPTIONAL),
            5,
            "'comp'",
        ),
        (with_math("<cn>1,5</cn>"), 3, "'1,5' is no number"),
        (with_math('<cn type="integer">2.5</cn>'), 3, "'2.5' is no number"),
        (with_math('<cn type="e-notation">1<sep/>-0.5</cn>'), 3, "is no number"),
        (with_math('<cn type="integer" base="16">10</cn>'), 3, "base"),
        (with_math("<apply><apply><plus/><cn>2</cn></apply><cn>7</cn></apply>"), 3, "start with an operator"),
        (with_math("<apply/>"), 3, "empty formula"),
        (with_rate("INF"), 3, "infinite"),
        (level_3_2(with_rate("rateOf(x)")), 3, "circular"),
        (with_rate("f(1)", FunctionDefinitions=[stand_in("distribution", "Normal", "lambda(u, u)")]), 3, "random"),
        (with_rate("1", FunctionDefinitions=[stand_in("symbols", "A", "lambda(u, u)")] * 2), 5, "used twice"),
        (with_rate("1", Species=[species("A", 1, more='initialAmount="2"')]), 5, "both"),
        (document(Rules=[rule("assignmentRule", "r", "2")], Reactions=[reaction("r", {}, {}, "1")]), 3, "a reaction"),
        ("<html/>", 1, "not SBML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_and_errors_name_the_cause_and_the_line(text, line, words):
    with pytest.raises(BifurcError, match=rf"^m\.xml, line {line}: .*{re.escape(words)}"):
        read_sbml(text, "m.xml")


def test_calls_that_double_at_every_level_are_refused():
    bodies = ["x*x", *(f"f{i}(x + 1) + f{i}(2*x)" for i in range(30))]
    functions = [
        f'<functionDefinition id="f{i}">{mathml(f"lambda(x, {body})")}</functionDefinition>'
        for i, body in enumerate(bodies)
    ]
    with pytest.raises(BifurcError, match=r"line \d+: one use of a function"):
        read_sbml(with_rate("f30(x)", FunctionDefinitions=functions))
