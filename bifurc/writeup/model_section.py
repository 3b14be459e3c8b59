"""The equations, the parameters and the flow chart."""

import math

from ..prose.phrases import sentence
from ..prose.typeset import MOST_PARAMETERS, equations_latex
from .algebra import Omitted
from .document import Block, Chart, Display, Heading, Line, Math, Paragraph, Table, marked, said
from .flows import flows, layout
from .formulas import number
from .study import Study
from .wording import named, names_listed

GIVEN_DIGITS = 10  # of a parameter's value, so that it shows as it was typed


def model_section(study: Study) -> list[Block]:
    """It is written last, since it defines the shorthand that the other sections have used."""
    model, algebra = study.model.whole(), study.algebra
    rows = [(left, f"= {right}") for left, right in equations_latex(model)]
    blocks: list[Block] = [Heading(["The model"]), said("The equations are"), Display(rows[: len(model.states)])]
    if rows[len(model.states) :]:
        blocks += [said("where"), Display(rows[len(model.states) :])]
    sentences = [f"The infected states are {names_listed(model.infected)}."] if len(model.infected) > 1 else []
    sentences += [f"The infected state is {names_listed(model.infected)}."] if len(model.infected) == 1 else []
    for index, total in enumerate(algebra.totals if not algebra.obstacle else ()):
        value = number(algebra.value(total, algebra.trials[0].values).real)
        sides = [algebra.latex(side, room=math.inf) for side in (algebra.conserved(index), total)]
        sentences.append(f"The total ${' = '.join(dict.fromkeys([*sides, value]))}$ is conserved.")
    if algebra.held_at_zero:
        sentences.append(f"The formulas below are for {names_listed(algebra.held_at_zero)} equal to 0.")
    if model.noise:
        sentences.append("The model's noise is left out of this analysis.")
    blocks += [said(*sentences)] if sentences else []
    if notes := [note.replace("[0, inf]", "[0, ∞)") for note in study.model.assumed.notes()]:
        blocks.append(study.words(*(sentence(note) if note.startswith("the ") else f"{note}." for note in notes)))
    if shorthand := [(s, total) for s, total in algebra.shorthand.items() if s.name not in model.definitions]:
        short = [(algebra.name(s), f"= {algebra.latex(total, room=math.inf)}") for s, total in shorthand]
        blocks += [said("For short we write"), Display(sorted(short))]
    if model.source:
        blocks.append(Paragraph([f"Source: {model.source.rstrip('.')}."]))
    return [*blocks, *_parameters(study), *_chart(study)]


def _parameters(study: Study) -> list[Block]:
    model, rows = study.model, list[list[Line]]()
    described = any(name in study.meanings for name in model.parameters)
    listed = [name for index, name in enumerate(model.parameters) if index < MOST_PARAMETERS or name in study.vary]
    for name in listed:
        ends = [f"[{', '.join(map(number, study.vary[name]))}]"] if name in study.vary else []
        row: list[Line] = [named(name), *[[study.meanings.get(name, "")]] * described]
        rows.append(
            [*row, [Math(number(model.parameters[name], GIVEN_DIGITS))], *[[*map(Math, ends)]] * bool(study.vary)]
        )
    header = ["parameter", *["meaning"] * described, "value", *["range"] * bool(study.vary)]
    caption = (
        "The parameters."
        if len(listed) == len(model.parameters)
        else f"{len(listed)} of the {len(model.parameters)} parameters."
    )
    align = "l" * (1 + described) + "r" * (1 + bool(study.vary))
    return [Table([caption], [[word] for word in header], rows, align)] if rows else []


def _chart(study: Study) -> list[Block]:
    model, algebra = study.model.whole(), study.algebra
    if not model.infected and (study.model.limits()[0] < 0).any():
        return []  # nothing says that the states are amounts
    try:
        boxes, arrows = algebra.attempt(lambda: layout(algebra, flows(algebra)))
    except Omitted as reason:
        study.omitted += [f"No flow chart is given, because {reason}."] * bool(model.infected)
        return [study.words(study.omitted[-1])] if model.infected else []
    caption = "Flow chart. Each equation is the inflow less the outflow."
    return [Chart(marked(caption + " Infected compartments are shaded." * bool(model.infected)), boxes, arrows)]
