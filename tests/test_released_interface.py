"""A program written against version 0.1.0 finds every name, member, argument and flag that it may have used.

The list is what `support/interface.py` printed for that version, and is never regenerated.
"""

import inspect
import json

import interface
import pytest
from matplotlib.figure import Figure

import bifurc
from bifurc.cli.main import COMMANDS

RELEASED = json.loads((interface.SAVED / "interface-0.1.0.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def objects():
    return interface.specimens()


def broken_calls(released, function):
    """What a caller of the signature `released` can no longer do with `function`."""
    old, new = inspect.signature(eval(f"lambda {released}: None")).parameters, inspect.signature(function).parameters
    in_order = [p.name for p in new.values() if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    by_name = [p.name for p in new.values() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    for place, p in enumerate(old.values()):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) and in_order[place : place + 1] != [p.name]:
            yield f"{p.name} has left its place"
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) and p.name not in by_name:
            yield f"{p.name} is no keyword"
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and all(other.kind != p.kind for other in new.values()):
            yield f"{p} is gone"
    for p in new.values():
        required = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        if required and (p.name not in old or old[p.name].default is not p.empty):
            yield f"{p.name} is now required"


@pytest.mark.parametrize(
    ("function", "faults"),
    [
        (lambda a, b=1, new=2, *, c=3, newer=4, **rest: None, []),
        (lambda a, new=2, b=1, *, c=3, **rest: None, ["b has left its place"]),
        (lambda a, /, b=1, *, c=3, **rest: None, ["a is no keyword"]),
        (lambda a, b=1: None, ["c is no keyword", "**rest is gone"]),
        (lambda a, b, *, c=3, new, **rest: None, ["b is now required", "new is now required"]),
    ],
)
def test_a_signature_may_grow_but_not_change(function, faults):
    assert list(broken_calls("a, b=..., *, c=..., **rest", function)) == faults


def test_names():
    assert [name for name in RELEASED["names"] if name not in bifurc.__all__ or not hasattr(bifurc, name)] == []
    assert issubclass(bifurc.BifurcError, ValueError)


@pytest.mark.parametrize("kind", RELEASED["members"])
def test_members(kind, objects):
    assert [name for name in RELEASED["members"][kind].split() if not hasattr(objects[kind], name)] == []


def test_arguments(objects):
    today = interface.callables(objects)
    faults = [
        f"{name}: {fault}"
        for name, released in RELEASED["arguments"].items()
        for fault in (broken_calls(released, today[name]) if name in today else ["it is gone"])
    ]
    assert faults == []


def test_the_keywords_of_a_view(objects):
    """No signature shows them."""
    diagram = objects["Diagram"]
    view = {"x": next(iter(diagram.vary)), "y": diagram.model.states[0], "xscale": "linear", "yscale": "log"}
    ax = diagram.plot(Figure().subplots(), **view, xlim=(1, 2), ylim=(3, 4), labels=False, legend=False, title="Title")
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_yscale(), ax.get_legend()) == ((1, 2), (3, 4), "log", None)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    assert command in COMMANDS
    today, released = interface.flags(command), RELEASED["flags"][command]
    widened = {(1, "?"), (1, "+"), (1, "*"), ("?", "*"), ("+", "*")}
    counts = {flag: (count, today.get(flag)) for flag, count in released.items()}
    assert {flag: pair for flag, pair in counts.items() if pair[0] != pair[1] and pair not in widened} == {}
