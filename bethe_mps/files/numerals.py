"""The grammar of numbers, for files and for the command line.

    -1.5   3/2   2pi/3   0.42+0.5j   0.42 + 0.5 I   1.2`30*^-5   (0.42,0.5)   1.0D-3   inf

Nothing heavy is imported until a number has more digits than a double holds.
"""

import ast
import cmath
import math
import operator
import re
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

from ..errors import InputError

#: The most decimal places between a number's first digit and its last, or its decimal point.
MOST_DIGITS = 20_000
_MOST_DIGITS_IN_ALL = 20_000_000
_MOST_TOKENS = 100
MOST_CHARACTERS = 100_000
_SPARE_DIGITS = 10

#: The dashes that word processors and PDFs put for a minus sign.
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-"))

_TOKEN = re.compile(
    r"(?P<digits>(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)|(?P<name>pi|π|[ij])|[-+*/()]", re.ASCII
)
_INFINITY = re.compile(r"([-+]?)(?:inf|(?:complex)?infinity|∞)")
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?<=[\d.])`{1,2}[\d.]*", ""),
        (r"(?<=[\d.])(?:\*\^|[dq]|\s?[×x*]\s?10\^)(?=[-+]?\d)", "e"),
        (r"im\b|\\\[imaginaryi\]|ⅈ", "i"),
        (r"^(?:complex)?[(\[]([^(),]+),([^(),]+)[)\]]$", r"(\1)+(\2)*i"),
    )
]
_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


@dataclass(frozen=True)
class Numeral:
    """A number as it was written: its nearest double, and the expression with all its digits."""

    rounded: complex
    literals: Sequence[Decimal] = ()
    tree: ast.expr | None = None

    @property
    def span(self) -> int:
        """The decimal places that hold all of its literals at once."""
        return _span(self.literals)

    @property
    def fits_double(self) -> bool:
        """Whether the double gives back every digit that was written."""
        n_parts = bool(self.rounded.real) + bool(self.rounded.imag)
        if sum(map(bool, self.literals)) > n_parts and self.span > 16:
            return False
        return all(
            Decimal(f"{float(literal):.{len(literal.as_tuple().digits) - 1}e}") == literal
            or Decimal(repr(float(literal))) == literal
            for literal in self.literals
        )


def _span(literals: Sequence[Decimal]) -> int:
    first = max([0, *(literal.adjusted() for literal in literals)])
    return 1 + first - min([0, *(int(literal.as_tuple().exponent) for literal in literals)])


def _as_python(text: str) -> tuple[str, list[Decimal]]:
    """The expression with its literals named n0, n1, …, and the product in 2pi or 0.5i written out."""
    tokens = list(islice(_TOKEN.finditer(text), _MOST_TOKENS + 1))
    if len(tokens) > _MOST_TOKENS or _TOKEN.sub("", text).strip():
        raise SyntaxError(text)
    # 1/2i and 1/2pi have two readings.
    if re.search(r"/[-+\s]*[\d.]+(e[-+]?\d+)?\s*(pi|π|i|j)", text):
        raise SyntaxError(text)
    source, after_operand = "", False
    literals: list[Decimal] = []
    for token in tokens:
        if token["name"]:
            source += f"{'*' if after_operand else ''} {'i' if token[0] in 'ij' else 'pi'} "
        elif token["digits"]:
            source += f" n{len(literals)} "
            literals.append(Decimal(token[0]))
        else:
            source += token[0]
        after_operand = token[0] not in "+-*/("
    return source.strip(), literals


def _evaluate(node: ast.expr, literals: Sequence[Any], pi: Any) -> Any:
    match node:
        case ast.Name(name):
            return pi if name == "pi" else 1j if name == "i" else literals[int(name[1:])]
        case ast.UnaryOp(op, operand) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_evaluate(operand, literals, pi))
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_evaluate(left, literals, pi), _evaluate(right, literals, pi))
    raise SyntaxError(node)


def parse(text: str) -> Numeral | None:
    """The number that `text` spells, or None if it spells none within the limits."""
    if len(text) > MOST_CHARACTERS:
        return None
    text = " ".join(text.lower().translate(MINUS_SIGNS).split())
    if infinity := _INFINITY.fullmatch(text):
        return Numeral(complex(f"{infinity[1]}inf"))
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    try:
        source, literals = _as_python(text)
        if _span(literals) > MOST_DIGITS:
            return None
        tree = ast.parse(source, mode="eval").body
        value = complex(_evaluate(tree, [float(literal) for literal in literals], math.pi))
    except (SyntaxError, ArithmeticError):
        return None
    return Numeral(value, literals, tree) if cmath.isfinite(value) else None


def limit_digits(count: int, digits: int) -> None:
    """Refuse so many numbers of so many digits that they would fill the memory."""
    if digits * count > _MOST_DIGITS_IN_ALL:
        raise InputError(f"{count} numbers to {digits} digits are over the limit: give fewer digits")


def values(numerals: Sequence[Numeral], imaginary: Sequence[Numeral] = ()) -> list[Any]:
    """The numbers, each plus i times its entry of `imaginary` if that is given.

    They are floats and complex numbers if doubles hold every digit of all, and otherwise mpmath numbers.
    """
    every = [*numerals, *imaginary]
    if all(numeral.fits_double for numeral in every):
        return _joined([numeral.rounded for numeral in every], len(numerals), complex)
    import mpmath

    digits = max(17, *(numeral.span for numeral in every)) + _SPARE_DIGITS
    limit_digits(len(every), digits)

    def precise(numeral: Numeral) -> Any:
        if numeral.tree is None:
            return mpmath.mpc(numeral.rounded)
        ratios = (literal.as_integer_ratio() for literal in numeral.literals)
        return mpmath.mpc(_evaluate(numeral.tree, [mpmath.mpf(n) / d for n, d in ratios], +mpmath.pi))

    with mpmath.workdps(digits):
        try:
            return _joined([precise(numeral) for numeral in every], len(numerals), mpmath.mpc)
        except ZeroDivisionError:
            raise InputError("one of the numbers divides by zero: correct it") from None


def _joined(parts: list[Any], count: int, kind: Any) -> list[Any]:
    if len(parts) > count:
        parts = [kind(a.real, b.real) for a, b in zip(parts[:count], parts[count:], strict=True)]
    return parts if any(part.imag for part in parts) else [part.real for part in parts]


def positive(text: str, name: str) -> float:
    """A positive number, which may be infinite. Errors call it `name`."""
    numeral = parse(text)
    if numeral is None or numeral.rounded.imag or not numeral.rounded.real > 0:
        raise InputError(
            f"{name} must be a positive number, such as 2 or 1/2, or inf, not {reprlib.repr(text)}"
        )
    return numeral.rounded.real
