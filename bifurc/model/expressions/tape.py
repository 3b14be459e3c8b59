"""A compiled function as a list of instructions, which `machine.run` applies to many points at once.

The instructions are plain arrays, so the Numba kernels that use them are the same for every model.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .compiled import Function
from .graph import OPERATIONS

OPCODES = {name: code for code, name in enumerate((*OPERATIONS, "whole_power"))}
MAX_WHOLE_POWER = 16  # up to here repeated products beat pow()


@dataclass(frozen=True)
class Tape:
    """Registers are rows: first the inputs, then the constants, then work space.

    code: (instructions, 5), each an opcode, a target register and three argument registers.
    outputs: the register in which each output is left.
    """

    code: Array
    inputs: int
    constants: Array
    outputs: Array
    size: int

    def registers(self, points: int) -> Array:
        """Shape (size, points), with the constants in place."""
        registers = np.zeros((self.size, points))
        registers[self.inputs : self.inputs + len(self.constants)] = self.constants[:, None]
        return registers


def record(function: Function) -> Tape:
    """The tape of `function`. A work register is reused once its value is dead, which keeps the work in the cache."""
    program = function.program
    given, kept = set(program.inputs), set(program.outputs)
    steps = [node for node in program.order if node in program.varying and node not in given]
    last_use = {arg: index for index, node in enumerate(steps) for arg in node.args}
    constants = [node for node in program.fixed if node in last_use or node in kept]
    register = {node: index for index, node in enumerate((*program.inputs, *constants))}
    kept.update(register)
    size = len(register)
    spare: list[int] = []
    code = np.zeros((len(steps), 5), np.int64)
    for index, node in enumerate(steps):
        register[node], size = (spare.pop(), size) if spare else (size, size + 1)
        code[index, : 2 + len(node.args)] = OPCODES[node.op], register[node], *(register[arg] for arg in node.args)
        if node.op == "pow" and function.fixed.get(node.args[1]) in range(1, MAX_WHOLE_POWER + 1):
            code[index, 0], code[index, 4] = OPCODES["whole_power"], function.fixed[node.args[1]]
        spare += [register[arg] for arg in dict.fromkeys(node.args) if last_use[arg] == index and arg not in kept]
    values = np.array([function.fixed[node] for node in constants], float)
    return Tape(code, len(program.inputs), values, np.array([register[node] for node in program.outputs]), size)
