"""A document as Markdown, with tables and mathematics as GitHub, Jupyter and Pandoc read them."""

import re
from collections import Counter

from .chart_picture import chart_bytes
from .document import Display, Document, Figure, Heading, Line, Paragraph, Table, joined, one_line
from .formulas import aligned


def text(words: str) -> str:
    """Any text, as itself: no markup, tag, link, citation or formula."""
    return re.sub(r"[\\`*_{}\[\]<>#|$&~^@!]|:(?=/)|(?<=www)\.", r"\\\g<0>", one_line(words))


def _math(latex: str) -> str:
    return latex.strip().replace("|", r"\vert ").replace("<", r"\lt ").replace(">", r"\gt ").strip()


def write(document: Document, stem: str) -> tuple[str, dict[str, bytes]]:
    """The text, and by name the files that belong beside it."""
    files: dict[str, bytes] = {}
    numbers, counts = {key: n for n, key in enumerate(document.references, 1)}, Counter[str]()

    def line(parts: Line) -> str:
        return joined(parts, text, lambda latex: f"${_math(latex)}$", lambda key: rf"\[{numbers[key]}\]")

    def caption(kind: str, parts: Line) -> str:
        counts[kind] += 1
        return f"**{kind} {counts[kind]}.** {line(parts)}"

    out = [f"# {text(document.title)}"]
    for block in document.blocks:
        if isinstance(block, Heading):
            out.append(f"## {line(block.text)}")
        elif isinstance(block, Paragraph):
            out.append(line(block.text))
        elif isinstance(block, Display):
            rows = " \\\\\n".join(_math(f"{left} &{right}") for left, right in aligned(block.rows))
            out.append(f"$$\n\\begin{{aligned}}\n{rows}\n\\end{{aligned}}\n$$")
        elif isinstance(block, Table):
            header, *body = ("| " + " | ".join(map(line, row)) + " |" for row in (block.header, *block.rows))
            rule = "|" + "".join("---:|" if side == "r" else ":---|" for side in block.align)
            out += [caption("Table", block.caption), "\n".join([header, rule, *body])]
        else:
            what, picture = (
                (block.name, block.picture("png"))
                if isinstance(block, Figure)
                else ("flows", chart_bytes(block, "png"))
            )
            files[name := f"{stem}-{what}.png"] = picture
            out += [f"![{what}]({name})", caption("Figure", block.caption)]
    items = [
        f"{numbers[key]}. {text(item.authors)}, *{text(item.title)}*, {text(item.where)}."
        + (f" <https://doi.org/{item.doi}>" if item.doi else "")
        for key, item in document.references.items()
    ]
    return "\n\n".join([*out, *(["## References", "\n".join(items)] if items else [])]) + "\n", files
