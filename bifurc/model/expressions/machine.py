"""The kernel that runs a `Tape`: each instruction sweeps all the points, so decoding costs next to nothing."""

import math

import numpy as np

from ...arrays import Array
from ...jit import jit
from .tape import OPCODES

ADD, SUB, MUL, DIV, NEG, POW, WHOLE_POWER = (
    OPCODES[name] for name in ("add", "sub", "mul", "div", "neg", "pow", "whole_power")
)
EXP, LOG, SQRT, ERF, ERFC, ATAN2 = (OPCODES[name] for name in ("exp", "log", "sqrt", "erf", "erfc", "atan2"))
SIN, COS, TAN, ASIN, ACOS, ATAN = (OPCODES[name] for name in ("sin", "cos", "tan", "asin", "acos", "atan"))
SINH, COSH, TANH, ASINH, ACOSH, ATANH = (OPCODES[name] for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"))
ABS, SIGN, FLOOR, MIN, MAX = (OPCODES[name] for name in ("abs", "sign", "floor", "min", "max"))
LT, LE, EQ, WHERE, GUARD = (OPCODES[name] for name in ("lt", "le", "eq", "where", "guard"))


@jit(error_model="numpy", _nrt=False)
def run(code: Array, registers: Array, points: int) -> None:
    """Apply the instructions to the first `points` columns of `registers`."""
    r, count = registers, np.uint64(points)  # unsigned indices spare Numba its test for negative ones
    for line in range(len(code)):
        op, out, a, b = code[line, 0], np.uint64(code[line, 1]), np.uint64(code[line, 2]), np.uint64(code[line, 3])
        if op == MUL:
            for i in range(count):
                r[out, i] = r[a, i] * r[b, i]
        elif op == ADD:
            for i in range(count):
                r[out, i] = r[a, i] + r[b, i]
        elif op == SUB:
            for i in range(count):
                r[out, i] = r[a, i] - r[b, i]
        elif op == NEG:
            for i in range(count):
                r[out, i] = -r[a, i]
        elif op == DIV:
            for i in range(count):
                r[out, i] = r[a, i] / r[b, i]
        elif op == EXP:
            for i in range(count):
                r[out, i] = math.exp(r[a, i])
        elif op == WHOLE_POWER:
            for i in range(count):
                r[out, i] = r[a, i]
            for _ in range(code[line, 4] - 1):
                for i in range(count):
                    r[out, i] *= r[a, i]
        elif op == WHERE:
            for i in range(count):
                r[out, i] = r[b, i] if r[a, i] != 0 else r[code[line, 4], i]
        else:
            for i in range(count):
                r[out, i] = _rare(op, r[a, i], r[b, i])


@jit(error_model="numpy")
def _rare(op: int, a: float, b: float) -> float:
    if op == POW:
        return a**b
    if op == LOG:
        return math.log(a)
    if op == SQRT:
        return math.sqrt(a)
    if op == SIN:
        return math.sin(a)
    if op == COS:
        return math.cos(a)
    if op == TAN:
        return math.tan(a)
    if op == ASIN:
        return math.asin(a)
    if op == ACOS:
        return math.acos(a)
    if op == ATAN:
        return math.atan(a)
    if op == SINH:
        return math.sinh(a)
    if op == COSH:
        return math.cosh(a)
    if op == TANH:
        return math.tanh(a)
    if op == ASINH:
        return math.asinh(a)
    if op == ACOSH:
        return math.acosh(a)
    if op == ATANH:
        return math.atanh(a)
    if op == ERF:
        return math.erf(a)
    if op == ERFC:
        return math.erfc(a)
    if op == ATAN2:
        return math.atan2(a, b)
    if op == ABS:
        return abs(a)
    if op == SIGN:
        return np.sign(a)
    if op == FLOOR:
        return np.floor(a)
    if op == MIN:
        return min(a, b)
    if op == MAX:
        return max(a, b)
    if op == LT:
        return 1.0 * (a < b)
    if op == LE:
        return 1.0 * (a <= b)
    if op == EQ:
        return 1.0 * (a == b)
    return a * b if op == GUARD and a != 0 else 0.0
