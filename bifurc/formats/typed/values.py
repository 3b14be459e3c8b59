"""A value as papers give it: with a unit, a range or a percent sign behind the number."""

import re
from collections.abc import Callable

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
    text = re.sub(rf"^({_NUMBER}) *x *(?=10 *\^)", r"\1*", text.strip())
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
    scaled = rf"({_NUMBER})(?: *\* *10 *\^ *\{{?([-+]?\d{{1,2}})\}}?)?"
    if ends := re.fullmatch(rf"{scaled} *%? *(?:-+|to) *{scaled} *%?", text):
        low, high = (float(ends[i]) * 10.0 ** int(ends[i + 1] or 0) for i in (1, 3))
        if in_table or low < high:
            raise Unreadable(f"'{text}' is a range, and one value is needed")
    elif in_table and re.search(r"[\d})] *-+ *[\d{(]", text) and not re.search(r"[^\W\deE]", text):
        raise Unreadable(f"'{text}' is a range, and one value is needed")
    return re.sub(rf"^({_NUMBER}) *%$", r"\1/100", text), unit


def _is_unit(tail: str, declared: Callable[[str], bool]) -> bool:
    """Whether all is units. A letter that may be a name counts only where it is upright, or as in d^-1."""
    rest = re.sub(r"\^ *[{(]? *-? *[123] *[})]?|(?<=[(\[]) *1 */", " ", tail)
    if re.search(rf"[^\w ()[\]/*.{UPRIGHT}]|\d", rest):
        return False
    for match in re.finditer(rf"({UPRIGHT} *)?([^\W\d]+)( *\^ *[{{(]? *-)?", tail):
        upright, word, inverse = match.groups()
        listed = _stem(word) in _TIMES or not {word, _stem(word), word.lower()}.isdisjoint(_OTHER_UNITS.split())
        if upright:
            fits = listed or (word in ("M", "L", "l", "g", "m", "V", "F", "A") and not declared(word))
        else:
            fits = listed and not declared(word) and (len(word) > 1 or bool(inverse))
        if not fits:
            return False
    return True
