"""Numbers as physicists type them: -1.5, 3/2, 2pi/3, 0.42+0.5i, alone or in lists."""

import ast
import cmath
import math
import operator
import re
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

from ..errors import InputError

#: Options that take every word up to the next option.
LIST_OPTIONS = ("--quantum-numbers", "--momenta", "--rapidities", "--operators")

_OPTION = re.compile(r"--|-(?!pi|inf|nan|[ij]\b)[a-zA-Z]")
_TOKEN = re.compile(r"(?P<digits>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)|(?P<name>pi|π|[ij])|[-+*/()]", re.ASCII)
_CONSTANTS = {"pi": math.pi, "π": math.pi, "i": 1j, "j": 1j}
_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def gather_lists(arguments: Sequence[str]) -> list[str]:
    """Join the words after each list option into one, so that -0.5 among them is not taken for an option."""
    gathered: list[str] = []
    in_list = False
    for word in arguments:
        if in_list and not _OPTION.match(word):
            gathered[-1] += f" {word}" if "=" in gathered[-1] else f"={word}"
            continue
        if in_list and "=" not in gathered[-1]:
            raise InputError(f"{gathered[-1]} needs a value")
        gathered.append(word)
        in_list = word.partition("=")[0] in LIST_OPTIONS
    return gathered


def _as_python(text: str) -> str:
    """The expression with constants as literals, and the product in 2pi or 0.5i written out."""
    if _TOKEN.sub("", text).strip():
        raise SyntaxError(text)
    # 1/2i and 1/2pi have two readings.
    if re.search(r"/[-+\s]*[\d.]+(e[-+]?\d+)?\s*(pi|π|i|j)", text):
        raise SyntaxError(text)
    source, after_operand = "", False
    for token in _TOKEN.finditer(text):
        if token["name"]:
            source += f"{'*' if after_operand else ''} {_CONSTANTS[token[0]]!r} "
        else:
            source += f" {float(token[0])!r} " if token["digits"] else token[0]
        after_operand = token[0] not in "+-*/("
    return source.strip()


def _evaluate(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(op, operand) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_evaluate(operand))
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_evaluate(left), _evaluate(right))
    raise SyntaxError(node)


def number(text: str, option: str) -> complex:
    """One finite number, real or complex."""
    try:
        source = _as_python(text.lower().replace("−", "-"))
        value = complex(_evaluate(ast.parse(source, mode="eval").body))
    except (SyntaxError, ArithmeticError, RecursionError, MemoryError):
        value = cmath.nan
    if not cmath.isfinite(value):
        raise InputError(
            f"{option}: cannot read {reprlib.repr(text)} as a finite number. "
            "Write it like -1.5, 3/2, 2pi/3 or 0.4+0.5i"
        )
    return value


def real(text: str, option: str) -> float:
    """One finite real number."""
    value = number(text, option)
    if value.imag:
        raise InputError(f"{option} takes real numbers, not {reprlib.repr(text)}")
    return value.real


def items(text: str, option: str) -> list[str]:
    """The entries of a list, separated by commas or by spaces, with or without square brackets."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    # A sign with a space after it joins two terms; one with a space only before it starts an entry.
    text = re.sub(r"\s*([-+−])\s+|\s*([*/])\s*", r"\1\2", text)
    entries = [entry.strip() for entry in text.removesuffix(",").split(",")] if "," in text else text.split()
    if not entries or any(len(entry.split()) != 1 for entry in entries):
        raise InputError(
            f"{option}: cannot read the list {reprlib.repr(text)}. "
            "Separate its numbers all by commas or all by spaces"
        )
    return entries
