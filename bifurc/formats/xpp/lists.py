"""Lists of name=number, as their authors mean them and as XPPAUT takes them."""

import re

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LISTED = re.compile(r"((?:[^\s,;=[]|\[[^][]*\])+)(?:=((?:[^\s,;[]|\[[^][]*\])*))?")


def listed(text: str) -> list[tuple[str, str]]:
    """The name=value pairs of a list. A bare name has an empty value."""
    tight = re.sub(r" ?= ?(?:([-+]) )?", r"=\1", " ".join(text.split())).replace(" [", "[")
    return _LISTED.findall(tight)


def leading_number(text: str) -> float:
    """A listed value as XPPAUT takes it: brackets are dropped, and the number ends where it stops making sense."""
    found = NUMBER.match(re.sub(r"\[([0-9]*)[^][]*\]", r"\1", text).lstrip("\t"))
    return float(found[0]) if found else 0.0


def strictly_listed(typed: str) -> dict[str, float]:
    """What XPPAUT 6 finds after the first word of a line, which it cuts at spaces and commas and nowhere else."""
    pairs = (word.partition("=") for word in re.split(r"[ ,]+", typed.lstrip())[1:])
    return {name.strip().casefold(): leading_number(value) for name, _, value in pairs if name}
