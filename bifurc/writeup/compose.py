"""From a study to its document."""

from collections.abc import Callable

from .. import __version__
from ..core.marks import Solution, Type
from ..model.expressions.names import name_latex
from ..prose.result_tables import table_notes
from ..prose.summary import diagram_summary
from ..results.records import DiagramData
from .direction_section import direction_section
from .document import Block, Cite, Document, Figure, Heading, Paragraph, marked, said
from .equilibria_section import equilibria_section
from .formulas import number
from .model_section import model_section
from .references import REFERENCES
from .reproduction_section import reproduction_section
from .stability_section import stability_section
from .study import Study
from .wording import points_table


def compose(study: Study, picture: Callable[[str], bytes], warnings: list[str]) -> Document:
    """`picture` draws the diagram, and `warnings` are those of the numerical work."""
    blocks: list[Block] = []
    if study.reproduction:
        blocks += reproduction_section(study, study.reproduction)
        blocks += direction_section(study, study.reproduction)
    if not study.model.uses_time:
        blocks += equilibria_section(study)
        blocks += stability_section(study)
    if study.diagram:
        blocks += _diagram(study, study.diagram, picture)
    blocks = [*model_section(study), *blocks, *_methods(study, warnings)]
    lines = (block.text for block in blocks if isinstance(block, Paragraph))
    cited = {part.key: REFERENCES[part.key] for line in lines for part in line if isinstance(part, Cite)}
    return Document(study.model.title or "Analysis of the model", blocks, cited)


def _diagram(study: Study, diagram: DiagramData, picture: Callable[[str], bytes]) -> list[Block]:
    ranges = " and ".join(
        f"${name_latex(k)}$ from ${number(a)}$ to ${number(b)}$" for k, (a, b) in diagram.vary.items()
    )
    table = points_table(diagram, everything=False)
    notes = [note for note in table_notes(diagram.model, diagram.points) if not note.startswith("Note:")]
    notes = [note.replace("; JSON and CSV hold them all", "") for note in notes]
    return [
        Heading(["The bifurcation diagram"]),
        said(f"We vary {ranges}. Branches and points are named as in the figure and the table."),
        study.words(*diagram_summary(diagram), *(notes if table.rows else ())),
        Figure(
            marked(f"The bifurcation diagram for {ranges}, with the other parameters as given."), "diagram", picture
        ),
        *[table] * bool(table.rows),
    ]


def _methods(study: Study, warnings: list[str]) -> list[Block]:
    diagram, sentences = study.diagram, [f"The analysis was made with bifurc {__version__}."]
    if study.equilibria:
        sentences.append(
            "Equilibria were sought by Newton's method from many starts, which cannot prove that none is left."
        )
    if diagram:
        sentences.append("Branches were followed by pseudo-arclength continuation [@keller], with exact derivatives.")
        if any(point.type not in (Type.EP, Type.LP, Type.BP) for point in diagram.points if point.feasible):
            sentences.append("Bifurcations were classified by their normal forms [@kuznetsov].")
        if any(branch.kind == Solution.CYCLE for branch in diagram.branches):
            sentences.append(
                "Periodic orbits were computed by collocation, and their stability from Floquet multipliers."
            )
        elif not diagram.cycles:
            sentences.append("Periodic orbits were not looked for.")
    if not study.algebra.obstacle and not study.model.uses_time:
        sentences += [
            "Formulas were derived with SymPy [@sympy], and each was tested against numerical values.",
            "They hold for general values of the parameters, at which no denominator vanishes.",
        ]
    blocks: list[Block] = [Heading(["Methods"]), said(*sentences)]
    return [*blocks, *(study.words(f"Warning: {warning.rstrip('.')}.") for warning in warnings)]
