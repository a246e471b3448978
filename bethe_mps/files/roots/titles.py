"""What may be skipped: a line without roots must be plainly a title or a rule, or else it is refused."""

import re
import reprlib

from ...errors import InputError
from .names import ROOT_NAME

_NUMBER = r"[-+±]?(?:\d*+[.,]\d++|\d++\.?)(?:e[-+]?\d++)?"
_PARAMETER = (
    r"delta|δ|anisotropy|twist|phi|φ|gamma|γ|eta|η|field|energy|table|fig|figure|eq|equation|section|version"
)
_NAMED_ROOT = re.compile(rf"(?i)(?:^|[,;:] ?)\W?(?P<name>{ROOT_NAME}) ?[=:≈] ?(?P<value>{_NUMBER})")
_INDEXED_ROOT = re.compile(rf"(?i)\b{ROOT_NAME}[_(\[{{]{{0,2}}\d++[)\]}}]? ?= ?[-+±]?\d*+\.\d")
# The numbers that belong in a title: dates, references, and the values of parameters.
_EXPLAINED = re.compile(
    r"(?i)(?<!\d)\d++(?:\.\d++){2,}+|(?<![\d.])10\.\d{4,}+/\S++|\b\d{4}\.\d{4,5}(?:v\d)?\b"
    rf"|(?:[=:≈<>]|\b(?:{_PARAMETER})\b\.?)[ \t,;\"]{{0,4}}{_NUMBER}"
)
_DECIMAL = re.compile(r"(?<![\w.])\d*+\.\d++|(?<![\w.])\d++,\d++")
_TWO_IN_A_ROW = re.compile(r"\.\d++(?:e[-+]?\d++)?[ij]?[ \t,;|\"]++[-+±]?\d*+\.\d")
_STARTS_AS_ROOT = re.compile(r"(?i)[(\"]?(?:[-+±]\d|0\b|[-+±]?(?:\d*+\.\d++(?!\.\d)|(?:pi|π|inf)\b))")
_RULE = re.compile(r"[-=_*|+:~`#\s─-╿]{3,}")
_WIDEST_FIELD = 30


def check_title(place: str, line: str, doubts: list[str]) -> None:
    """Refuse a title that seems to hold roots, and doubt one with a number that nothing explains."""
    rest = _EXPLAINED.sub(" ", line)
    is_doubtful = bool(_DECIMAL.search(rest))
    holds_roots = bool(
        _STARTS_AS_ROOT.match(line) or _TWO_IN_A_ROW.search(line) or _INDEXED_ROOT.search(line)
    )
    if is_doubtful and (rest[:1].isdigit() or re.search(rf"(?i)\b{ROOT_NAME} (is )?{_NUMBER}", rest)):
        holds_roots = True
    if named := _NAMED_ROOT.search(line):
        # "roots: 3" counts them, and "k = 0.7" may be their total.
        is_integer = named["value"].isdecimal()
        may_be_total = named["name"].lower() in ("k", "p", "momentum")
        holds_roots |= named.start() == 0 and not (is_integer or may_be_total)
        is_doubtful |= not (is_integer and named["name"].lower() in ("roots", "momenta", "rapidities"))
    if holds_roots:
        raise InputError(
            f"{place}: {reprlib.repr(line)} is neither a row of numbers nor plainly a title. "
            "Put # before the text that is no root"
        )
    if is_doubtful:
        doubts.append(
            f"{place}: {reprlib.repr(line)} was skipped as a title, with its numbers. "
            "If it is one, start it with #"
        )


def is_rule(line: str) -> bool:
    """Whether the line could be drawn across a page or a table."""
    return bool(_RULE.fullmatch(line))


def check_rule(place: str, rule: str, *, among_rows: bool, in_banner: bool, doubts: list[str]) -> None:
    """Refuse a rule that may stand for a root, as Fortran's asterisks do for a number that does not fit."""
    if rule.startswith("#") and rule.strip("#"):
        return
    is_overflow = not rule.strip("* \t") and max(map(len, rule.split())) <= _WIDEST_FIELD
    if (is_overflow and not in_banner) or (among_rows and rule == "---"):
        raise InputError(
            f"{place}: {reprlib.repr(rule)} may stand for a root that is missing or overflowed its field. "
            "Write the root, or remove the line"
        )
    if among_rows and "+" not in rule and "|" not in rule:
        doubts.append(
            f"{place}: {reprlib.repr(rule)} was skipped, though it may stand for a root or divide two sets. "
            "Remove it if it does neither"
        )
