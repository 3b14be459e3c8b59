"""Models whose forcing has an amplitude of zero, as .ode files with a stimulus often do."""

from collections.abc import Collection, Iterable

from .expressions.graph import TIME, ZERO, Node, ordered, substitute, symbol
from .model import Model
from .system import System


def without_idle_forcing(model: System, varied: Collection[str] = ()) -> System:
    """`model`, or a copy that is free of time if parameters that are zero and not `varied` make it so.

    In the copy those parameters are constants, so that they cannot be set or varied to no effect.
    """
    if not (model.uses_time and isinstance(model, Model)):
        return model
    idle = _amplitudes(model, [name for name, value in model.parameters.items() if not value and name not in varied])
    if not idle:
        return model
    return model.replace(
        parameters={name: value for name, value in model.to_dict()["parameters"].items() if name not in idle},
        definitions={**model.definitions, **dict.fromkeys(idle, "0")},
        vary={name: ends for name, ends in model.vary.items() if name not in idle},
        forcing=None,
    )


def switching_off(model: System) -> str:
    """The end of a message, on how to take time out of the model; empty if setting parameters to zero cannot."""
    if not isinstance(model, Model):
        return ""
    in_period = ordered([model.period] if model.period else [])
    names = _amplitudes(model, [name for name in model.parameters if symbol(name) not in in_period])
    return f"; with {' '.join(f'--set {name}=0' for name in names)} it does not depend on time" if names else ""


def _amplitudes(model: Model, candidates: Iterable[str]) -> list[str]:
    """A few of these parameters that take time out of the equations when they are zero; none if all together fail."""

    def left(names: Iterable[str]) -> list[Node]:
        return ordered(substitute(model.rhs, dict.fromkeys(map(symbol, names), ZERO)))

    needed = list(candidates)
    if TIME in left(needed):
        return []
    # Those that would take most of the equations with them are the first to be spared.
    for name in sorted(needed, key=lambda name: len(left([name]))):
        fewer = [other for other in needed if other != name]
        needed = needed if TIME in left(fewer) else fewer
    return needed
