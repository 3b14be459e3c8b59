"""A document as one HTML file, which holds its pictures and needs no script."""

import base64
import html
from collections import Counter

from .chart_picture import chart_bytes
from .document import Display, Document, Figure, Heading, Line, Paragraph, Table, joined, one_line
from .formulas import aligned
from .mathml import mathml

_STYLE = """
body { max-width: 52em; margin: 2em auto; padding: 0 1em; font: 17px/1.5 Georgia, serif; }
div { overflow-x: auto; } table { margin: 1em auto; border-collapse: collapse; }
th, td { padding: 0.25em 0.6em; } .l { text-align: left; } .r { text-align: right; white-space: nowrap; }
thead { border-top: 2px solid; border-bottom: 1px solid; } thead + tbody { border-bottom: 2px solid; }
.equations td { padding: 0.3em 0.1em; } figure { margin: 1.5em 0; text-align: center; } img { max-width: 100%; }
"""


def text(words: str) -> str:
    return html.escape(one_line(words))


def body(document: Document) -> str:
    numbers, counts = {key: n for n, key in enumerate(document.references, 1)}, Counter[str]()

    def line(parts: Line) -> str:
        return joined(parts, text, mathml, lambda key: f'[<a href="#{key}">{numbers[key]}</a>]')

    def caption(kind: str, parts: Line) -> str:
        counts[kind] += 1
        return f"<figcaption><b>{kind} {counts[kind]}.</b> {line(parts)}</figcaption>"

    def row(tag: str, cells: list[str], align: str) -> str:
        return "<tr>" + "".join(f'<{tag} class="{side}">{cell}</{tag}>' for cell, side in zip(cells, align)) + "</tr>"

    out = [f"<h1>{text(document.title)}</h1>"]
    for block in document.blocks:
        if isinstance(block, Heading):
            out.append(f"<h2>{line(block.text)}</h2>")
        elif isinstance(block, Paragraph):
            out.append(f"<p>{line(block.text)}</p>")
        elif isinstance(block, Display):
            rows = (row("td", [mathml(side, display=True) for side in sides], "rl") for sides in aligned(block.rows))
            out.append(f'<div><table class="equations">{"".join(rows)}</table></div>')
        elif isinstance(block, Table):
            header = row("th", [*map(line, block.header)], block.align)
            rows = (row("td", [*map(line, cells)], block.align) for cells in block.rows)
            table = f"<table><thead>{header}</thead><tbody>{''.join(rows)}</tbody></table>"
            out.append(f"<figure>{caption('Table', block.caption)}<div>{table}</div></figure>")
        else:
            what, picture = (
                (block.name, block.picture("svg"))
                if isinstance(block, Figure)
                else ("flows", chart_bytes(block, "svg"))
            )
            image = f'<img alt="{what}" src="data:image/svg+xml;base64,{base64.b64encode(picture).decode()}">'
            out.append(f"<figure>{image}{caption('Figure', block.caption)}</figure>")
    items = [
        f'<li id="{key}">{text(item.authors)}, <i>{text(item.title)}</i>, {text(item.where)}.'
        + (f' <a href="https://doi.org/{item.doi}">doi:{item.doi}</a>' if item.doi else "")
        + "</li>"
        for key, item in document.references.items()
    ]
    return "\n".join([*out, *(["<h2>References</h2>", "<ol>", *items, "</ol>"] if items else [])])


def write(document: Document, stem: str) -> tuple[str, dict[str, bytes]]:
    """The text, and no files to go beside it."""
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{text(document.title)}</title>"
    page = f'<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n{body(document)}\n</body></html>'
    return f"<!DOCTYPE html>\n{page}\n", {}
