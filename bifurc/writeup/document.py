"""What a report is made of. A plain string is always text; mathematics is LaTeX that bifurc itself has set."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias


class Math(NamedTuple):
    latex: str


class Cite(NamedTuple):
    key: str


Inline: TypeAlias = str | Math | Cite
Line: TypeAlias = Sequence[Inline]


class Heading(NamedTuple):
    text: Line


class Paragraph(NamedTuple):
    text: Line


class Display(NamedTuple):
    """Equations, as their left sides and the rest from the relation on, which are aligned."""

    rows: Sequence[tuple[str, str]]


class Table(NamedTuple):
    caption: Line
    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]
    align: str  # "l" or "r" for each column


class Figure(NamedTuple):
    """`name` goes into the name of its file, and `picture` gives its bytes as "pdf", "svg" or "png"."""

    caption: Line
    name: str
    picture: Callable[[str], bytes]


Place: TypeAlias = tuple[float, float]  # in centimetres


class Box(NamedTuple):
    centre: Place
    size: Place
    latex: str
    shaded: bool


class Arrow(NamedTuple):
    """Straight pieces through `path`. Its label is on the `side` of `at`: "above", "left" or "right"."""

    path: Sequence[Place]
    latex: str
    at: Place
    side: str


class Chart(NamedTuple):
    caption: Line
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]


class Reference(NamedTuple):
    authors: str
    title: str
    where: str
    doi: str = ""


Block: TypeAlias = Heading | Paragraph | Display | Table | Figure | Chart


class Document(NamedTuple):
    title: str
    blocks: Sequence[Block]
    references: dict[str, Reference]  # in the order of their first mention


def marked(sentences: str) -> list[Inline]:
    """Our own words, never the user's, with $mathematics$ and [@citations]."""
    parts = re.split(r"\$([^$]*)\$|\[@(\w+)\]", sentences)
    kinds: tuple[Any, ...] = (str, Math, Cite)
    return [kinds[index % 3](part) for index, part in enumerate(parts) if part]


def said(*sentences: str) -> Paragraph:
    return Paragraph(marked(" ".join(filter(None, sentences))))


def joined(line: Line, text: Callable[[str], str], math: Callable[[str], str], cite: Callable[[str], str]) -> str:
    """A line in one markup, from how that writes each kind of part."""
    return "".join(
        text(p) if isinstance(p, str) else math(p.latex) if isinstance(p, Math) else cite(p.key) for p in line
    )


def one_line(text: str) -> str:
    """`text` without line breaks, or characters that cannot be seen."""
    return re.sub(r"\s+", " ", "".join(c if c.isprintable() else " " for c in text))


def file_stem(stem: str) -> str:
    """The start of the names of a report's pictures, in characters that need no care in any markup."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda found: "-" if found[0] in " ." else f"{ord(found[0]):x}", stem)[:200]
