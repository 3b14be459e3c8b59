"""A model as plain text, which shows how a typed one was understood and reads back as the same model."""

import math

from ...model.model import Model
from ..printing import decimal


def write_plain(model: Model) -> str:
    lines = [f"d{name}/dt = {text}" for name, text in model.equations.items()]
    lines += [f"{name} = {text}" for name, text in model.definitions.items()]
    values = [f"{name} = {decimal(value)}" for name, value in model.parameters.items()]
    starts = [
        f"{name}(0) = {model.initial_expressions.get(name) or decimal(value)}"
        for name, value in model.initial.items()
        if name in model.given
    ]
    bounds = [
        f"{name} >= {decimal(low)}" if high == math.inf else f"{decimal(low)} <= {name} <= {decimal(high)}"
        for name, (low, high) in model.bounds.items()
    ]
    return "\n".join([*lines, *_filled(values), *_filled(starts), *_filled(bounds)])


def _filled(items: list[str], width: int = 100) -> list[str]:
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) < width:
            lines[-1] += f", {item}"
        else:
            lines.append(item)
    return lines
