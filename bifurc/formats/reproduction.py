"""R0 as JSON and as rows."""

from typing import Any

from ..epidemic.reproduction import ReproductionData
from .printing import Printer
from .rows import Table, distinct
from .strict_json import plain


def split_texts(result: ReproductionData) -> dict[str, dict[str, str]]:
    """For each infected state, its new infections and its transfers, which add up to its equation."""
    model = result.model
    named = {node: name for name in model.definitions if (node := model.expression(name)).args}
    texts = iter(Printer(model.names).texts([node for pair in result.split.values() for node in pair], named))
    return {state: {"new_infections": next(texts), "transfers": next(texts)} for state in result.split}


def r0_dict(result: ReproductionData) -> dict[str, Any]:
    fields = {**vars(result), "model": result.model.to_dict(), "split": split_texts(result)}
    if result.scan is not None:
        fields["scan"] = {"parameter": next(iter(result.vary)), "values": result.scan[0], "r0": result.scan[1]}
    return {"format": 1, **plain(fields)}


def elasticity_table(result: ReproductionData) -> Table:
    rows = [[name, result.model.parameters[name], value] for name, value in result.elasticities.items()]
    return ["parameter", "value", "elasticity"], rows


def scan_table(result: ReproductionData) -> Table:
    """R0 along the varied parameter; without one, the elasticities."""
    if result.scan is None:
        return elasticity_table(result)
    return distinct([next(iter(result.vary)), "R0"]), [list(row) for row in zip(*result.scan)]
