"""A document as LaTeX, for pdflatex and the packages of a small installation."""

import re
import unicodedata

from ..model.expressions.names import GREEK, name_latex
from .document import (
    Block,
    Chart,
    Display,
    Document,
    Figure,
    Heading,
    Line,
    Paragraph,
    Table,
    joined,
    one_line,
)
from .formulas import aligned, room_beside, width

MOST_ROWS = 35  # a longer table goes on over several pages
LONGEST_CELL = 75  # characters; longer text is wrapped
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[margin=2.4cm]{geometry}
\usepackage{amsmath,amssymb,booktabs,float,graphicx,longtable,tikz,url}
\usetikzlibrary{arrows.meta}
\allowdisplaybreaks[1]
\addtolength{\jot}{2pt}
\setcounter{MaxMatrixCols}{20}
\setlength{\emergencystretch}{3em}"""
_SIGNS = {
    **{c: "\\" + c for c in "#$%&_"},
    **{c: f"{{{c}}}" for c in "[]*`"},  # after \\, or after ! and ?, these would mean something
    **{"\\": r"\textbackslash{}", "{": r"\{", "}": r"\}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", '"': "''", "–": "--", "—": "---", "−": "$-$", "…": r"\dots{}"},
    **{"‘": "`", "’": "'", "“": "``", "”": "''", "×": r"$\times$", "±": r"$\pm$", "·": r"$\cdot$", "°": r"$^\circ$"},
    **{"≤": r"$\leq$", "≥": r"$\geq$", "≈": r"$\approx$", "→": r"$\to$", "∞": r"$\infty$", "đ": "d", "Đ": "D"},
    **{c: rf"\{word}{{}}" for c, word in zip("ßøØłŁæÆœŒı", ("ss", "o", "O", "l", "L", "ae", "AE", "oe", "OE", "i"))},
    **{letter: f"${name_latex(letter)}$" for letter in GREEK.values()},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc"))
_CIRCUMFLEX, _HORN = "\u0302", "\u031b"


def text(words: str) -> str:
    """Any text, as itself. A letter that pdflatex lacks is given by its number."""
    letters = re.findall(r".[\u0300-\u036f]*", unicodedata.normalize("NFKD", one_line(words)))
    return "".join(_letter(a) + "{}" * (a == b == "-") for a, b in zip(letters, [*letters[1:], ""]))  # -- is no dash


def _letter(letter: str) -> str:
    base, marks = letter[0], letter[1:]
    result = _SIGNS.get(base) or (base if base.isascii() else f"{{[}}U+{ord(base):04X}{{]}}")
    known = [mark for mark in marks if mark in _ACCENTS] if base.isascii() and base.isalpha() else []
    if len(known) == 2 and known[0] == _CIRCUMFLEX:  # TeX stacks no accents, so the second is raised over the first
        return rf"\mbox{{\rlap{{\raisebox{{0.4ex}}{{\{_ACCENTS[known[1]]}{{}}}}}}\^{{{base}}}}}"
    for mark in known[:2]:
        result = rf"\{_ACCENTS[mark]}{{{result}}}"
    return result + r"\kern-0.15em'" * (_HORN in marks)


def _math(latex: str) -> str:
    """Names may hold letters of any script."""
    return re.sub(r"[^\x00-\x7f]+", lambda found: rf"\text{{{text(found[0])}}}", latex)


def _line(line: Line) -> str:
    latex = joined(line, text, lambda formula: f"${_math(formula)}$", lambda key: rf"\cite{{{key}}}")
    return re.sub(r"(\\cite\{\w+)\} \\cite\{", r"\1,", latex).replace(r" \cite{", r"~\cite{")


def _fitted(content: str, share: str = "") -> str:
    """`content`, made smaller only if it is wider than this share of the line."""
    return rf"\resizebox{{\ifdim\width>{share}\linewidth {share}\linewidth\else\width\fi}}{{!}}{{{content}}}"


def table(block: Table, place: str = "H") -> str:
    header, *rows = (" & ".join(map(_line, row)) + r" \\" for row in (block.header, *block.rows))
    caption = rf"\caption{{{_line(block.caption)}}}"
    columns = "".join(
        "p{9cm}" if any(len(part) > LONGEST_CELL for cell in cells for part in cell if isinstance(part, str)) else side
        for side, *cells in zip(block.align, block.header, *block.rows)
    )
    if len(rows) > MOST_ROWS:
        head = [r"{\scriptsize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
        return "\n".join([*head, r"\toprule", header, r"\midrule\endhead", *rows, r"\bottomrule", r"\end{longtable}}"])
    rows = [
        row + r" \addlinespace" * (r"\frac" in row or r"\frac" in after) for row, after in zip(rows, [*rows[1:], ""])
    ]
    body = ["%", rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    content = _fitted("\n".join([*body, r"\end{tabular}"]))
    return "\n".join(
        [rf"\begin{{table}}[{place}]", r"\centering\small", caption, r"\smallskip", content, r"\end{table}"]
    )


def lone_table(block: Table) -> str:
    """A file for \\input."""
    return "\n".join(["% This table needs the packages booktabs, graphicx and longtable.", table(block, "htbp"), ""])


def _display(block: Display) -> str:
    room = room_beside(block.rows)
    rows = [
        _math(f"{left} &" + (right if width(right) <= room else _fitted(rf"$\displaystyle {{}}{right}$", "0.85")))
        for left, right in aligned(block.rows)
    ]
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def _chart(block: Chart) -> str:
    def place(point: tuple[float, float]) -> str:
        return f"({point[0]:.2f}, {point[1]:.2f})"

    lines = ["%", r"\begin{tikzpicture}[>=Stealth, semithick, rounded corners=3pt]"]
    for box in block.boxes:
        look = (
            f"draw, minimum width={box.size[0]:.2f}cm, minimum height={box.size[1]:.2f}cm"
            + ", fill=black!12" * box.shaded
        )
        lines.append(rf"\node[{look}] at {place(box.centre)} {{${_math(box.latex)}$}};")
    for arrow in block.arrows:
        label = rf"node[{arrow.side}, font=\small] {{$\displaystyle {_math(arrow.latex)}$}}"
        lines.append(rf"\draw[->] {' -- '.join(map(place, arrow.path))}; \path {place(arrow.at)} {label};")
    return _fitted("\n".join([*lines, r"\end{tikzpicture}"]))


def _block(block: Block, stem: str, files: dict[str, bytes]) -> str:
    if isinstance(block, Heading):
        return rf"\section{{{_line(block.text)}}}"
    if isinstance(block, Paragraph):
        return _line(block.text)
    if isinstance(block, Display):
        return _display(block)
    if isinstance(block, Table):
        return table(block)
    if isinstance(block, Figure):
        files[name := f"{stem}-{block.name}.pdf"] = block.picture("pdf")
        content = _fitted(rf"\includegraphics{{{name}}}")
    else:
        content = _chart(block)
    caption = rf"\caption{{{_line(block.caption)}}}"
    return "\n".join([r"\begin{figure}[H]", r"\centering", content, caption, r"\end{figure}"])


def write(document: Document, stem: str) -> tuple[str, dict[str, bytes]]:
    """The text, and by name the files that belong beside it."""
    files: dict[str, bytes] = {}
    body = ""
    for before, block in zip([None, *document.blocks], document.blocks):
        # A display is part of the paragraph before it, and so is a sentence that goes on after it.
        goes_on = isinstance(before, Display) and isinstance(block, Paragraph)
        body += ("\n" if goes_on or isinstance(block, Display) else "\n\n") + _block(block, stem, files)
    items = [
        rf"\bibitem{{{key}}} {text(item.authors)}, \emph{{{text(item.title)}}}, {text(item.where)}."
        + (rf" \url{{https://doi.org/{item.doi}}}" if item.doi else "")
        for key, item in document.references.items()
    ]
    start = [
        _PREAMBLE,
        rf"\title{{{text(document.title)}}}",
        r"\author{}",
        r"\date{}",
        r"\begin{document}",
        r"\maketitle",
    ]
    end = [r"\begin{thebibliography}{9}", r"\raggedright", *items, r"\end{thebibliography}"] if items else []
    return "\n".join([*start, body, "", *end, r"\end{document}", ""]), files
