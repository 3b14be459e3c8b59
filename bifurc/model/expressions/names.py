"""Names as mathematics: lambda_m and λm are both a lambda with the subscript m."""

import re
import unicodedata
from functools import lru_cache


def letter_name(letter: str) -> str:
    """How a Greek letter is spelled out: lambda, Gamma."""
    word = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return word.title() if letter.isupper() else word


# The letters that do not look like Latin ones.
GREEK = {letter_name(letter): letter for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
_SHORT = {"eps": "ε", "lam": "λ", "lamda": "λ"}
_COMMANDS = {letter: rf"\{name} " for name, letter in GREEK.items()} | {"ε": r"\varepsilon "}
_LETTER = f"[A-Za-z{''.join(GREEK.values())}]"


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What the spellings of one name have in common: beta_1, beta1 and β₁; mu_h and μₕ."""
    lowered = unicodedata.normalize("NFKC", re.sub("(?<!_)[ₐ-ₜᵢ-ᵪⱼ]+", r"_\g<0>", name))
    return re.sub(r"(?<=\D)_(?=\d)", "", re.sub("[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), lowered))


def name_parts(name: str) -> tuple[str, str]:
    """The base and the subscript of a name, with Greek letters for their names. A phrase is all base."""
    base, *rest = unicodedata.normalize("NFKC", name).split("_")
    if not base or "" in rest:
        return name, ""
    attached = re.fullmatch(r"(\D+)(\d+)", base) or re.fullmatch(f"([{''.join(GREEK.values())}])(.+)", base)
    if attached and len(_greek(attached[1])) > 1:
        attached = None  # CD4 is one word
    if attached:
        base, rest = attached[1], [attached[2], *rest]
    if rest and len(_greek(base)) > 3:
        return name, ""
    return _greek(base), ",".join(map(_greek, rest))


def _greek(word: str) -> str:
    return GREEK.get(word) or _SHORT.get(word) or word


def is_symbol(name: str) -> bool:
    """Whether `name` reads as a mathematical symbol, and not as a word."""
    base, subscript = name_parts(name)
    return bool(re.fullmatch(f"{_LETTER}+" if subscript else _LETTER, base)) and bool(
        re.fullmatch(rf"({_LETTER}|[0-9,])*", subscript)
    )


def name_latex(name: str) -> str:
    """LaTeX for a name: single letters in italics, and words upright."""
    base, subscript = name_parts(name)
    return _word_latex(base) + (f"_{{{','.join(map(_word_latex, subscript.split(',')))}}}" if subscript else "")


def _word_latex(word: str) -> str:
    letters = "".join(_COMMANDS.get(c) or (c if c.isalnum() else r"\_") for c in word).strip()
    return letters if len(word) == 1 or word.isdigit() else rf"\mathrm{{{letters}}}"


def name_unicode(name: str) -> str:
    """A name for plain text, with its Greek letters."""
    return "_".join(filter(None, name_parts(name)))
