"""`bifurc equilibria`."""

import argparse

from ..api.steady_states import equilibria
from . import output
from .common import deliver, model_from


def run(args: argparse.Namespace) -> int:
    result = equilibria(model_from(args))
    return deliver(result, args, lambda: result.report(output.width()))
