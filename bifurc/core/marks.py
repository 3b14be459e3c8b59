"""The names by which a sample is marked. What each means and how it is told and drawn stands in `kinds/table.py`."""

from enum import StrEnum, auto


class Type(StrEnum):
    """Of a special point. A curve in two parameters is known by the type that it follows."""

    LP, BP, HB = "LP", "BP", "HB"
    LPC, PD, NS, BPC, HOM = "LPC", "PD", "NS", "BPC", "HOM"
    CP, BT, GH, ZH, HH, FB, ZZ = "CP", "BT", "GH", "ZH", "HH", "FB", "ZZ"
    CPC, R1, R2 = "CPC", "R1", "R2"
    EP = "EP"


class Solution(StrEnum):
    """What a branch in one parameter is made of."""

    EQUILIBRIUM, CYCLE = auto(), auto()


class Ending(StrEnum):
    """Why a branch ends."""

    RANGE, BOUNDS, CLOSED, JOINED, TURN, UNBOUNDED = auto(), auto(), auto(), auto(), auto(), auto()
    DOMAIN, JUMP, POLE = auto(), auto(), auto()
    HOPF, SHRINKS, HOMOCLINIC, SLOW, HALVED = auto(), auto(), auto(), auto(), auto()
    CODIMENSION_TWO = "codimension-two"
    IMPERFECT, APPROXIMATION, UNTRUSTED, BUDGET = auto(), auto(), auto(), auto()
    STEPS, STALLED, ROUNDING, INTERRUPTED = auto(), auto(), auto(), auto()
