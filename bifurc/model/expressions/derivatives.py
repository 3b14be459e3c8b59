"""Exact derivatives of expression graphs, by the chain rule in forward mode."""

from collections.abc import Callable, Mapping, Sequence

from .graph import ONE, PI, ZERO, Node, apply, ordered

# The derivative of y = f(a), given a and y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "exp": lambda a, y: y,
    "log": lambda a, y: 1 / a,
    "sqrt": lambda a, y: 0.5 / y,
    "sin": lambda a, y: apply("cos", a),
    "cos": lambda a, y: -apply("sin", a),
    "tan": lambda a, y: 1 + y * y,
    "asin": lambda a, y: 1 / apply("sqrt", 1 - a * a),
    "acos": lambda a, y: -1 / apply("sqrt", 1 - a * a),
    "atan": lambda a, y: 1 / (1 + a * a),
    "sinh": lambda a, y: apply("cosh", a),
    "cosh": lambda a, y: apply("sinh", a),
    "tanh": lambda a, y: 1 - y * y,
    "asinh": lambda a, y: 1 / apply("sqrt", a * a + 1),
    "acosh": lambda a, y: 1 / apply("sqrt", a * a - 1),
    "atanh": lambda a, y: 1 / (1 - a * a),
    "erfc": lambda a, y: -2 / apply("sqrt", PI) * apply("exp", -(a * a)),
    "erf": lambda a, y: 2 / apply("sqrt", PI) * apply("exp", -(a * a)),
    "abs": lambda a, y: apply("sign", a),
}


def _chain(node: Node, changes: Sequence[Node]) -> Node:
    """The change of `node`, given the changes of its arguments."""
    op, a, b, da, db = node.op, node.args[0], node.args[-1], changes[0], changes[-1]
    if op in ("add", "sub", "neg"):
        return apply(op, *changes)
    if op == "mul":
        return da * b + a * db
    if op == "div":
        return (da - node * db) / b
    if op == "guard":
        return apply("guard", da, b) + apply("guard", a, db)
    if op == "pow":
        by_base = ZERO if da is ZERO else apply("guard", b, a ** (b - 1)) * da
        return by_base if db is ZERO else by_base + apply("guard", db, apply("guard", node, apply("log", a)))
    if op == "where":
        return apply("where", a, changes[1], db)
    if op in ("min", "max"):
        return apply("where", apply("le", a, b) if op == "min" else apply("le", b, a), da, db)
    if op == "atan2":
        return (b * da - a * db) / (a * a + b * b)
    return _SLOPES[op](a, node) * da if op in _SLOPES else ZERO


def along(roots: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivative of each root when each leaf in `direction` moves at its given rate."""
    change = dict(direction)
    for node in ordered(roots):
        if any(arg in change for arg in node.args):
            change[node] = _chain(node, [change.get(arg, ZERO) for arg in node.args])
    return [change.get(root, ZERO) for root in roots]


def jacobian(roots: Sequence[Node], variables: Sequence[Node]) -> list[dict[int, Node]]:
    """For each root, its non-zero partial derivatives by the index of the variable."""
    empty: dict[int, Node] = {}
    gradient = {variable: {column: ONE} for column, variable in enumerate(variables)}
    for node in ordered(roots):
        parts = [gradient.get(arg, empty) for arg in node.args]
        if not any(parts):
            continue
        # A long sum adds a few columns at a time, so the others are copied rather than visited.
        is_sum = node.op in ("add", "sub")
        row = dict(parts[0]) if is_sum else {}
        for column in parts[1] if is_sum else sorted(set().union(*parts)):
            row[column] = _chain(node, [part.get(column, ZERO) for part in parts])
            if row[column] is ZERO:
                del row[column]
        gradient[node] = row
    return [gradient.get(root, empty) for root in roots]
