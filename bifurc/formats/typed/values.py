"""A value as papers give it: with a unit, a range or a percent sign behind the number."""

import re
from collections.abc import Callable
from contextlib import suppress

from ...errors import BifurcError
from ...model.expressions.parser import parse
from .rows import UPRIGHT, Unreadable

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_TIMES = {
    **dict.fromkeys(("s", "sec", "second"), "seconds"),
    **dict.fromkeys(("min", "minute"), "minutes"),
    **dict.fromkeys(("h", "hr", "hour"), "hours"),
    **dict.fromkeys(("d", "day"), "days"),
    **dict.fromkeys(("wk", "week"), "weeks"),
    "month": "months",
    **dict.fromkeys(("y", "yr", "year", "annum"), "years"),
}
_OTHER_UNITS = (
    "per capita person people human individual host vector mosquito mosquitoes bite contact cell virion copies "
    "dimensionless time unit ms mV mS nS uF pF uA nA pA cm mm km ml mL ul uL mol mmol mM uM nM kg mg ng Hz"
)
SCALE = r"10 *\^|%|per ?cent|illion|thousand|hundred|\b10+\b"  # in a unit, by which the number would be off
MAX_VALUE = 200  # characters; a longer text is a formula


def time_unit(text: str) -> str:
    """The unit of time that a unit names, if any."""
    return next((_TIMES[stem] for word in re.findall("[A-Za-z]+", text) if (stem := _stem(word)) in _TIMES), "")


def _stem(word: str) -> str:
    return word.lower().removesuffix("s") if len(word) > 2 else word


def bare_value(text: str, declared: Callable[[str], bool], *, in_table: bool) -> tuple[str, str]:
    """A right side without what follows its number, and the unit of time in that."""
    if len(text) > MAX_VALUE:
        return text, ""
    text = re.sub(rf"^({_NUMBER}) *{UPRIGHT}?x *(?=10 *\^)", r"\1*", text.strip())
    text = re.sub(rf"(?<=[\d}}]) *(?:mu|μ) *(?={UPRIGHT}(?:[FAMLlgmS]|mol)\b)", " ", text)  # micro
    remark = re.fullmatch(r"([-+\d./eE]*\d) +\(([A-Za-z]{3,}(?: [A-Za-z]+)+)\)", text)
    if remark and not any(map(declared, remark[2].split())) and not re.search(SCALE, remark[2]):
        return remark[1], time_unit(remark[2])
    doubtful = re.fullmatch(rf"{_NUMBER}(?: *\* *10 *\^\S+)? +([dhsy]) *\^ *[{{(]?-1[}})]?", text)
    if doubtful and declared(doubtful[1]):
        raise Unreadable(f"{doubtful[1]} may be a unit or the name of the model; leave the unit out, or write a *")
    unit = ""
    first = re.search(rf"(?<![\w.])(?:{_NUMBER})?+ *+([^\W\d])", text)
    if first and re.search(r"\d", text[: first.start(1)]):
        number = re.sub(rf"(?:[(\[] *1? */|[ (\[/*{UPRIGHT}])+$", "", text[: first.start(1)])
        if _is_unit(tail := text[len(number) :], declared) and number.count("(") == number.count(")"):
            text, unit = number, time_unit(tail)
    spread = re.fullmatch(rf"(.*[\d}}]) *[(\[] *({_NUMBER}) *(?:-+|,|to) *({_NUMBER}) *[)\]]", text)
    if spread and float(spread[2]) < float(spread[3]) and not re.search(r"[^\W\deE]", spread[1]):
        text = spread[1]
    if in_table:
        text = re.sub(r"(?<=[\d}]) *(?:\\pm.*|±.*|\[[\d, ]+\])$", "", text)
        if re.search(r"(?<![\d.])(?!10 *\^)[\d.]+ *\^", text):
            raise Unreadable(f"'{text}' may be a power or carry a footnote's mark; write the number alone")
    if not re.search(r"[^\W\deE]", text.replace(" to ", " - ")):
        _check_numbers(text, in_table)
    return re.sub(rf"^({_NUMBER}) *%$", r"\1/100", text), unit


def _check_numbers(text: str, in_table: bool) -> None:
    """Refuse what is good arithmetic, and more likely something else."""
    if re.search(r"(?:\* *|^)10(?:-\d\d?)$|\* *10[1-9]$", text):
        raise Unreadable(f"'{text}' may have lost its superscript; write a power of ten as in 2e-3 or 2*10^-3")
    if re.search(r"[\d}](?: +\(| *\[|\((?!1 ?[-+]))", text):
        raise Unreadable(f"in '{text}' the brackets may hold a factor or a remark; write * before them, or drop them")
    ends = re.split(r"(?<=[\d})%]) *(?:-+|to) *", text)
    if len(ends) == 2:
        low, high = (constant_in(end.replace("%", "")) for end in ends)
        if low is not None and high is not None and (in_table or low < high or "to" in text):
            raise Unreadable(f"'{text}' is a range, and one value is needed")


def constant_in(text: str) -> float | None:
    """The value of a formula that holds no names."""
    with suppress(BifurcError):
        return parse(text, {}, "").number
    return None


def _is_unit(tail: str, declared: Callable[[str], bool]) -> bool:
    """Whether all is units. A letter that may be a name counts only where it is upright, or as in d^-1."""
    rest = re.sub(r"\^ *[{(]? *-? *[123] *[})]?|(?<=[(\[]) *1 */", " ", tail)
    if re.search(rf"[^\w ()[\]/*.{UPRIGHT}]|\d", rest):
        return False
    for match in re.finditer(rf"({UPRIGHT} *)?([^\W\d]+)( *\^ *[{{(]? *-)?", tail):
        upright, word, inverse = match.groups()
        listed = _stem(word) in _TIMES or not {word, _stem(word), word.lower()}.isdisjoint(_OTHER_UNITS.split())
        if upright:
            fits = listed or (word in ("M", "L", "l", "g", "m", "V", "F", "A", "S") and not declared(word))
        else:
            fits = listed and not declared(word) and (len(word) > 1 or bool(inverse))
        if not fits:
            return False
    return True
