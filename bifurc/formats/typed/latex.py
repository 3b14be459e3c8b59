"""LaTeX as tokens, with comments removed and the author's macros written out."""

import re
from typing import NamedTuple, NoReturn

from ...errors import BifurcError
from ..text import at

MAX_BRACES = 50  # groups inside one another
MAX_EXPANDED = 200_000  # tokens that macros may add

_DEFINERS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand", r"\def")


class Token(NamedTuple):
    text: str
    line: int


class Stream:
    """Tokens that are taken from the front."""

    def __init__(self, tokens: list[Token], file: str) -> None:
        self.rest, self.file, self.line = tokens[::-1], file, tokens[0].line if tokens else 1

    def fail(self, cause: str) -> NoReturn:
        raise BifurcError(at(self.file, self.line, cause))

    def take(self) -> Token:
        token = self.rest.pop() if self.rest else Token("", self.line)
        self.line = token.line
        return token

    def peek(self) -> str:
        """The next token that is not a space."""
        return next((token.text for token in reversed(self.rest) if not token.text.isspace()), "")

    def skip(self, text: str) -> bool:
        """Pass over `text` if it comes next."""
        if self.peek() != text:
            return False
        while self.take().text != text:
            pass
        return True

    def until(self, *closer: str) -> list[Token]:
        """The tokens up to these, outside braces."""
        found: list[Token] = []
        depth, line = 0, self.line
        while self.rest:
            near = not depth and self.rest[-1].text == closer[0]
            if near and tuple(token.text for token in self.rest[: -len(closer) - 1 : -1]) == closer:
                self.line = self.rest[-1].line
                del self.rest[-len(closer) :]
                return found
            found.append(token := self.take())
            depth += (token.text == "{") - (token.text == "}")
            if depth > MAX_BRACES:
                self.fail(f"braces are nested more than {MAX_BRACES} deep")
            if depth < 0:
                self.fail("this } closes nothing")
        self.line = line
        self.fail(f"the closing {'}' if depth else ''.join(closer)} is missing")

    def argument(self) -> list[Token]:
        """A group without its braces, or one token."""
        while self.rest and self.rest[-1].text.isspace():
            self.take()
        token = self.take()
        return self.until("}") if token.text == "{" else [token] if token.text else []

    def option(self) -> list[Token] | None:
        return self.until("]") if self.skip("[") else None

    def environment(self, name: str) -> list[Token]:
        """The body of the environment that has just begun."""
        body = self.until(r"\end", "{", *name, "}")
        while spelled(body).count(rf"\begin{{{name}}}") > spelled(body).count(rf"\end{{{name}}}"):
            if len(body) > MAX_EXPANDED or spelled(body).count(rf"\begin{{{name}}}") > MAX_BRACES:
                self.fail(f"too many {name} environments stand inside one another")
            body += [Token(text, self.line) for text in (r"\end", "{", *name, "}")]
            body += self.until(r"\end", "{", *name, "}")
        return body


def spelled(tokens: list[Token]) -> str:
    return "".join(token.text for token in tokens)


def tokens_of(text: str, file: str) -> list[Token]:
    tokens, line = [], 1
    for match in re.finditer(r"%[^\n]*\n?|\\[A-Za-z]+|\\.|[^\S\n]+|.", text, re.DOTALL):
        word = match[0]
        if word[0] != "%":
            tokens.append(Token(" " if word.isspace() and word != "\n" else word, line))
        elif tokens and tokens[-1].text != "\n":
            tokens.append(Token("\n", line))
        line += word.endswith("\n")
    return _expanded(Stream(tokens, file))


def _expanded(stream: Stream) -> list[Token]:
    macros: dict[str, tuple[int, list[Token] | None, list[Token]]] = {}
    done: list[Token] = []
    added = 0
    while stream.rest:
        token = stream.take()
        if token.text in _DEFINERS:
            stream.skip("*")
            name, count, default = spelled(stream.argument()).strip(), 0, None
            if token.text == r"\def":
                while stream.skip("#"):
                    count += bool(stream.take().text)
            elif (digits := spelled(stream.option() or []).strip()) in list("123456789"):
                count, default = int(digits), stream.option()
            macros[name] = count, default, stream.argument()
        elif token.text == r"\iffalse":
            stream.until(r"\fi")
        elif token.text in macros and token.text.startswith("\\"):
            count, default, body = macros[token.text]
            arguments = [] if default is None else [default if (option := stream.option()) is None else option]
            arguments += [stream.argument() for _ in range(count - len(arguments))]
            written: list[Token] = []
            for part in body:
                if written and written[-1].text == "#" and part.text in list("123456789"[:count]):
                    written[-1:] = arguments[int(part.text) - 1]
                else:
                    written.append(Token(part.text, token.line))
                if added + len(written) > MAX_EXPANDED:
                    stream.fail(f"macros such as {token.text} add more than {MAX_EXPANDED:,} tokens")
            added += len(written)
            stream.rest += reversed(written)
        else:
            done.append(token)
    return done
