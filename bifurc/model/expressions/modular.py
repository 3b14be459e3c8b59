"""Exact tests of identities, by evaluating expressions at random points modulo a large prime.

A rational identity that holds at such a point holds everywhere, but for a chance near 2^-500 (Schwartz and Zippel).
Any other function is replaced by a hash of its arguments, so what is found holds whatever that function is.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from hashlib import blake2b

from .graph import Node, ordered

PRIME = 2**521 - 1


def residue(value: Fraction) -> int:
    """A rational number modulo the prime."""
    return value.numerator * pow(value.denominator, -1, PRIME) % PRIME


def rational(value: int) -> Fraction | None:
    """The small fraction that has this residue, if there is one (Wang's rational reconstruction)."""
    (r0, s0), (r1, s1) = (PRIME, 0), (value, 1)
    while r1 >> 240:
        quotient = r0 // r1
        (r0, s0), (r1, s1) = (r1, s1), (r0 - quotient * r1, s0 - quotient * s1)
    return None if abs(s1) >> 240 else Fraction(r1, s1)


def _hashed(*key: object) -> int:
    return int.from_bytes(blake2b(repr(key).encode()).digest())


def evaluate(roots: Sequence[Node], known: Mapping[Node, int], draw: int) -> list[int]:
    """The residues of `roots`. Leaves that are not `known` take random values, fixed by the number `draw`."""
    value = dict(known)
    for node in ordered(roots):
        if node in value:
            continue
        op, args = node.op, [value[arg] for arg in node.args]
        if op == "const":
            result = residue(node.value)
        elif not args:
            result = _hashed(op, node.value, draw if node.number is None else 0)
        elif op == "add":
            result = args[0] + args[1]
        elif op == "sub":
            result = args[0] - args[1]
        elif op == "neg":
            result = -args[0]
        elif op in ("mul", "guard"):
            result = args[0] * args[1]
        elif op == "div" and args[1]:
            result = args[0] * pow(args[1], -1, PRIME)
        elif op == "pow" and args[0] and min(args[1], PRIME - args[1]) < 2**16:
            result = pow(args[0], args[1] if args[1] < 2**16 else args[1] - PRIME, PRIME)
        elif op == "where":
            result = args[2] + _hashed(op, args[0]) * (args[1] - args[2])
        else:
            result = _hashed(op, *args)
        value[node] = result % PRIME
    return [value[root] for root in roots]
