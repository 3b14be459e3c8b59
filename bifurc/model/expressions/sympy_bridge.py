"""To and from SymPy, which serves for users' own expressions and for formulas."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from ...errors import BifurcError
from ...lazy import sympy
from .graph import OPERATIONS, SMOOTH_FUNCTIONS, Node, ordered


def _indicator(relation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: sympy.Piecewise((1, relation(a, b)), (0, True))


@cache
def _operations() -> dict[str, Callable[..., Any]]:
    return {
        **{name: OPERATIONS[name] for name in ("add", "sub", "mul", "div", "neg")},
        **{name: getattr(sympy, name) for name in (*SMOOTH_FUNCTIONS, "atan2", "sign", "floor")},
        **{"pow": sympy.Pow, "abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max, "guard": sympy.Mul},
        **{"lt": _indicator(sympy.Lt), "le": _indicator(sympy.Le), "eq": _indicator(sympy.Eq)},
        "where": lambda condition, a, b: sympy.Piecewise((a, sympy.Ne(condition, 0)), (b, True)),
    }


def to_sympy(roots: Sequence[Node], **assumptions: bool) -> list[Any]:
    """SymPy expressions with exact constants, whose symbols carry the `assumptions`."""
    built: dict[Node, Any] = {}
    for node in ordered(roots):
        if node.op == "const":
            built[node] = sympy.Rational(node.value.numerator, node.value.denominator)
        elif node.op == "pi":
            built[node] = sympy.pi
        elif not node.args:
            built[node] = sympy.Symbol(node.value or "t", **assumptions)
        else:
            built[node] = _operations()[node.op](*(built[arg] for arg in node.args))
    return [built[root] for root in roots]


@cache
def _printer_class() -> Any:
    from sympy.core.function import AppliedUndef
    from sympy.printing.str import StrPrinter

    class Printer(StrPrinter):
        """SymPy's text, changed where the expression language differs."""

        def _print_Float(self, expr: Any) -> str:
            return repr(float(expr))

        def _print_Exp1(self, expr: Any) -> str:
            return "exp(1)"

        def _print_Function(self, expr: Any) -> str:
            if isinstance(expr, AppliedUndef):  # x(t) is the state x
                return str(expr.name)
            return f"{'ceil' if expr.func is sympy.ceiling else expr.func.__name__}({self.stringify(expr.args, ', ')})"

        def _print_Heaviside(self, expr: Any) -> str:
            return self._print(expr.rewrite(sympy.Piecewise))

        def _print_Piecewise(self, expr: Any) -> str:
            *pieces, (otherwise, condition) = expr.args
            if condition is not sympy.true:
                pieces, otherwise = expr.args, sympy.Integer(0)
            parts = [self._print(part) for value, test in pieces for part in (test, value)]
            return f"piecewise({', '.join(parts)}, {self._print(otherwise)})"

        def _print_Relational(self, expr: Any) -> str:
            return f"({self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)})"

        def _print_Not(self, expr: Any) -> str:
            return f"(not {self._print(expr.args[0])})"

    return Printer


def from_sympy(expression: Any, place: str) -> str:
    """The text of a SymPy expression in the expression language."""
    if expression.has(sympy.I, sympy.nan, sympy.oo, sympy.zoo, -sympy.oo):
        raise BifurcError(f"{place}: the expression is not real and finite (is I meant to be a symbol?)")
    for call in expression.atoms(sympy.core.function.AppliedUndef):
        if not all(argument.is_Symbol for argument in call.args):
            raise BifurcError(f"{place}: {call} is not a state at the present time, and bifurc does not model delays")
    return str(_printer_class()().doprint(expression)).replace("**", "^")
