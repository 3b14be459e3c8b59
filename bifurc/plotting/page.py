"""A diagram as one HTML page that works offline."""

import html
import os
from importlib.resources import files
from string import Template
from typing import Any

from ..formats.atomic import atomic_write
from ..formats.csv import csv_text
from ..formats.results import result_dict
from ..formats.rows import branch_rows
from ..formats.sheet import Sheet
from ..formats.strict_json import dumps
from ..model.model import Model
from ..prose.result_tables import point_table, table_notes
from ..prose.summary import diagram_summary
from ..prose.tables import html_table
from ..prose.typeset import equations_mathml, values_mathml
from ..results.records import DiagramData
from .framing import View
from .page_data import page_data


def _embedded(value: Any) -> str:
    """JSON in which no name can end the <script> element that holds it."""
    return dumps(value).replace("<", "\\u003c")


def _items(sentences: list[str]) -> str:
    return "".join(f"<li>{html.escape(sentence)}</li>" for sentence in sentences)


def _equations(diagram: DiagramData) -> str:
    model = diagram.model
    if isinstance(model, Model):
        math = '<math displaystyle="true">{}</math>'.format
        rows = (
            f"<tr><td>{math(left)}</td><td>=</td><td>{math(right)}</td></tr>" for left, right in equations_mathml(model)
        )
        equations = f"<table>{''.join(rows)}</table>"
    else:
        equations = "<p>The model is a Python function.</p>"
    values = " ".join(f"<span><math>{item}</math></span>" for item in values_mathml(model, diagram.vary))
    return f'{equations}<p class="values">{values}</p>'


def write_page(diagram: DiagramData, path: str | os.PathLike[str], view: View, sheet: Sheet) -> None:
    from plotly.offline import get_plotlyjs

    own = files(__package__)
    page = Template(own.joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(view.title or diagram.model.title or "Bifurcation diagram"),
        source=html.escape(diagram.model.source),
        summary=_items(diagram_summary(diagram)),
        warnings=_items([f"Warning: {warning}" for warning in diagram.warnings]),
        table=html_table(*point_table(diagram)),
        notes=html.escape(" ".join(table_notes(diagram.model, diagram.points))),
        equations=_equations(diagram),
        result=_embedded(result_dict(diagram)),
        csv=_embedded(csv_text(*branch_rows(diagram))),
        data=_embedded(page_data(diagram, view, sheet)),
        plotly=get_plotlyjs(),
        script=own.joinpath("page.js").read_text(encoding="utf-8"),
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))
