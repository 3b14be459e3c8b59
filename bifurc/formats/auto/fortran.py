"""Expression graphs as Fortran 90 assignments to numbered variables."""

import textwrap
from collections.abc import Iterable, Mapping

from ...model.expressions.graph import Node, ordered

_TEMPLATES = {
    **{"add": "{} + {}", "sub": "{} - {}", "mul": "{}*{}", "div": "{}/{}", "neg": "-{}", "pow": "{}**{}"},
    **{op: f"merge(1d0, 0d0, {{}} {sign} {{}})" for op, sign in (("lt", "<"), ("le", "<="), ("eq", "=="))},
    "where": "merge({1}, {2}, {0} /= 0)",
    "guard": "merge({0}*{1}, 0d0, {0} /= 0)",
    "sign": "merge(sign(1d0, {0}), 0d0, {0} /= 0)",
    "floor": "{0} - modulo({0}, 1d0)",
}


def double(value: float) -> str:
    text = repr(float(value))
    return text.replace("e", "d") if "e" in text else text + "d0"


class Assignments:
    """Writes one block of code after another. Each may use what the earlier ones worked out."""

    def __init__(self, leaves: Mapping[Node, str]) -> None:
        self.names = dict(leaves)
        self.variables: list[str] = []

    def block(self, targets: Iterable[tuple[str, Node]]) -> list[str]:
        targets, lines = list(targets), []
        for node in ordered(node for _, node in targets):
            if node in self.names:
                continue
            if node.number is not None:
                self.names[node] = f"({double(node.number)})" if node.number < 0 else double(node.number)
                continue
            args = [self.names[arg] for arg in node.args]
            if node.op == "pow" and node.args[1].op == "const" and node.args[1].value.denominator == 1:
                args[1] = f"({node.args[1].value})"  # a whole power is a few products
            self.names[node] = f"v{len(self.variables) + 1}"
            self.variables.append(self.names[node])
            formula = _TEMPLATES[node.op].format(*args) if node.op in _TEMPLATES else f"{node.op}({', '.join(args)})"
            lines.append(f"{self.names[node]} = {formula}")
        return [*lines, *(f"{target} = {self.names[node]}" for target, node in targets)]

    def declarations(self) -> list[str]:
        return [f"double precision :: {line.rstrip(',')}" for line in textwrap.wrap(", ".join(self.variables), 90)]
