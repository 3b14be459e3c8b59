"""The formulas and the tables in a piece of a manuscript, as rows."""

import re
from itertools import count

from .latex import Stream, Token, spelled, tokens_of
from .mathematics import math_rows, skip_preamble
from .rows import Row
from .tables import table_rows

_DISPLAYS = (
    r"(?:equation|align(?:at|ed|edat)?|flalign|eqnarray|IEEEeqnarray|gather(?:ed)?|multline|split|displaymath|math"
    r"|dmath|empheq|array|[dr]?cases|(?:sub)?numcases)\*?"
)
_TABLES = {"tabular": 1, "longtable": 1, "tblr": 1, "tabular*": 2, "tabularx": 2, "tabulary": 2}  # and their arguments
_OPENERS = ("$", r"\(", r"\[", r"\begin")


def latex_rows(text: str, file: str) -> list[Row]:
    stream, rows, blocks = Stream(tokens_of(text, file), file), list[Row](), count(2)

    def add(tokens: list[Token], place: str) -> None:
        block = next(blocks)
        if place == "inline" and not re.search(r"[=:]|\\(?:approx|equiv|simeq)", spelled(tokens)):
            return
        rows.extend(Row(line, text, block, place) for line, text in math_rows(tokens, file))

    at_start = True
    while stream.rest:
        if at_start and (bare := _bare_lines(stream)):
            add(bare, "display" if re.search(r"\\dot|'|d\}? ?t\b", spelled(bare).partition("=")[0]) else "inline")
        word = stream.take().text
        at_start = word == "\n"
        if word == "$" and stream.rest and stream.rest[-1].text == "$":
            stream.take()
            add(stream.until("$", "$"), "display")
        elif word in (r"\caption", r"\footnote"):
            stream.option()
            stream.argument()
        elif word == r"\[":
            add(stream.until(r"\]"), "display")
        elif word in ("$", r"\("):
            add(_inline(stream, "$" if word == "$" else r"\)"), "inline")
        elif word == r"\begin":
            name = spelled(stream.argument())
            if name in ("comment", "verbatim", "lstlisting", "tikzpicture", "thebibliography"):
                stream.environment(name)
            elif name in _TABLES or re.fullmatch(_DISPLAYS, name):
                body = Stream(stream.environment(name), file)
                skip_preamble(body, name)
                for _ in range(_TABLES.get(name, 0)):
                    body.argument()
                tokens = body.rest[::-1]
                if name in _TABLES or (name == "array" and "=" not in spelled(tokens)):
                    rows += [row._replace(block=next(blocks)) for row in table_rows(tokens, file)]
                else:
                    add(tokens, "display")
    return rows


def _inline(stream: Stream, closer: str) -> list[Token]:
    """A formula in a sentence, with as much of the sentence as belongs to its value."""
    tokens = stream.until(closer)
    following = spelled(stream.rest[:-80:-1])
    more_numbers = r" ?(?:-+|–|to) ?\$?[\d.]+|[ ~]*\\%| ?\$ ?\\times[^$]*\$"
    unit = r"[ ~]*(?:per[ ~](?:day|week|month|year|hour)|days?|weeks?|months?|years?|hours?|million|thousand)\b"
    if more := re.match(rf" ?=[^,;\n]*?(?=[,;] |\.?\n|\.? *$|\. | and )|{more_numbers}|{unit}", following):
        length = dollars = 0
        while stream.rest and (length < more.end() or dollars % 2):
            tokens.append(stream.take())
            length, dollars = length + len(tokens[-1].text), dollars + (tokens[-1].text == "$")
    return tokens


def _bare_lines(stream: Stream) -> list[Token]:
    """Lines of mathematics that were copied without their environment, up to an empty line."""
    found: list[Token] = []
    while stream.rest:
        line = []
        for token in reversed(stream.rest):
            if token.text == "\n":
                break
            line.append(token)
        text = spelled(line)
        balanced = sum((token.text == "{") - (token.text == "}") for token in line) == 0
        opens = any(token.text in _OPENERS for token in line)
        if opens or not text.strip() or not (found or (balanced and re.search(r"=|\\to\b|\\rightarrow|->", text))):
            break
        if not balanced and "=" not in text and not re.match(r"\s*[-+&]", text):
            break
        del stream.rest[-len(line) - 1 :]
        found += [*line, Token("\\\\", line[-1].line)]
    return found
