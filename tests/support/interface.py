"""The interface of whichever bifurc is imported, as plain data. Run as a script, it prints that as JSON."""

import argparse
import inspect
import json
from pathlib import Path

import bifurc
import bifurc.cli.arguments
from bifurc import pacopy
from bifurc.cli.main import COMMANDS

SAVED = Path(__file__).parents[1] / "saved"
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "_repr_html_", "_repr_latex_")


def specimens():
    """One object of each class that a program can come to hold, since some attributes exist only on instances."""
    cycles, plane, equilibria = (
        bifurc.load_result(SAVED / f"{name}.json") for name in ("cycles", "plane", "equilibria")
    )
    epidemic = bifurc.Model(
        {"i": "b*i*(1 - i) - g*i"}, {"b": 2, "g": 1}, initial={"i": 0.1}, epidemic={"infected": ["i"]}
    )
    vary = {"b": (0.1, 3)}
    reproduction = bifurc.r0(epidemic, vary)
    sweep = bifurc.sweep(epidemic, vary, {"g": (0.5, 1.5)}, 4, cycles=False, workers=1)
    return {
        "Model": epidemic,
        "FunctionModel": bifurc.Model.from_function(lambda x, p: -x, [1.0], {"a": 1}),
        "Settings": bifurc.Settings(),
        "Diagram": cycles,
        "Branch": cycles.branches[0],
        "Point": cycles.points[0],
        "Orbit": next(point.orbit for point in cycles.points if point.orbit),
        "Regions": plane.regions,
        "Equilibria": equilibria,
        "Equilibrium": equilibria[0],
        "Reproduction": reproduction,
        "Threshold": reproduction.thresholds[0],
        "Simulation": bifurc.simulate(epidemic, 1),
        "Sweep": sweep,
        "Spread": sweep.statistics[0],
    }


def arguments(function):
    """The signature without annotations or the values of defaults, as in `model, /, vary=..., *, cycles=...`."""
    bare = [
        parameter.replace(
            annotation=parameter.empty, default=parameter.empty if parameter.default is parameter.empty else ...
        )
        for parameter in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("Ellipsis", "...")


def members(specimen):
    return [name for name in dir(specimen) if not name.startswith("_") or name in PROTOCOLS]


def callables(objects):
    """The public functions and constructors, and the methods of `objects`."""
    found = {name: getattr(bifurc, name) for name in bifurc.__all__ if name != "BifurcError"}
    found |= {f"pacopy.{name}": getattr(pacopy, name) for name in pacopy.__all__}
    for kind, specimen in objects.items():
        for name, _ in inspect.getmembers(type(specimen), inspect.isroutine):
            if not name.startswith("_") and callable(method := getattr(specimen, name)):
                found[f"{kind}.{name}"] = method
    return found


def flags(command):
    """How many values each flag takes, in argparse's notation. Positional arguments are numbered."""
    parser = argparse.ArgumentParser(add_help=False)
    getattr(bifurc.cli.arguments, command)(parser)
    positional = [action for action in parser._actions if not action.option_strings]
    named = {flag: action for action in parser._actions for flag in action.option_strings}
    named |= {str(number): action for number, action in enumerate(positional, 1)}
    return {name: 1 if action.nargs is None else action.nargs for name, action in named.items()}


if __name__ == "__main__":
    objects = specimens()
    interface = {
        "names": bifurc.__all__,
        "members": {kind: " ".join(members(specimen)) for kind, specimen in objects.items()},
        "arguments": {name: arguments(function) for name, function in callables(objects).items()},
        "flags": {command: flags(command) for command in COMMANDS},
    }
    print(json.dumps(interface, indent=1))
