"""`bifurc equilibria`."""

import argparse

from ..formats.destination import EQUILIBRIA_FILES
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_infected(parser)
    options.add_output(parser, EQUILIBRIA_FILES)


def run(args: argparse.Namespace) -> int:
    from ..api.steady_states import equilibria

    result = equilibria(options.model_from(args))
    return output.deliver(result, args, lambda: result.report(output.width()))
