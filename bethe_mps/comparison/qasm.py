"""OpenQASM, read by Qiskit once a scan of the text has shown that it stays within our limits.

Qiskit allocates registers and copies the definitions of gates as it parses, so a few lines can take all
memory. The scan only sizes the program, and leaves its syntax to Qiskit.
"""

import io
import math
import os
import re
from contextlib import redirect_stderr
from itertools import accumulate
from typing import Any

from ..errors import InputError
from ..files.text import MOST_BYTES, read_text
from ..runtime import memory
from ..runtime.extras import require

_MOST_OPERATIONS = 1_000_000
_MOST_BITS = 100_000
_MOST_DEFINITIONS = 10_000
_MOST_LEVELS = 50
_MOST_CONTROLS = 50
_WIDEST_POWER = 10
_LONGEST_EXPRESSION = 1000
_LONGEST_STATEMENT = 1_000_000
# What Qiskit's parser of each version, and then our list of matrices, take for one operation.
_OPERATION_BYTES = {2: 1000, 3: 8000}

_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_STATEMENT = re.compile(r"([^;{}]*)([;{}]|\Z)")
# A name, unless it is followed by a single index.
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\[\s*\d+\s*\])")
# The bulk of any long program: a gate with plain numbers, on a few single qubits.
_QUBIT = r"(?:\w{1,30}\[\d{1,6}\]|\$\d{1,3})"
_PLAIN = re.compile(rf"\s{{0,9}}(\w{{1,30}})(?:\([-+*/.,\d epi]{{1,200}}\))? {_QUBIT}(?:, ?{_QUBIT}){{0,2}}")
_REGISTER = re.compile(r"\b[qc]reg\s+(\w+)\s*\[([^\]]*)\]")
_ARRAY = re.compile(r"\b(?:qu)?bit\s*\[([^\]]*)\]\s*(\w+)")
_CONTROL = re.compile(r"\b(?:neg)?ctrl\b([^@]*)@")
_KEYWORDS = frozenset(
    ["qreg", "creg", "qubit", "bit", "let", "gate", "opaque", "for", "while", "ctrl", "negctrl", "pow"]
)


def _limit(amount: int, most: int, what: str) -> None:
    if amount > most:
        raise InputError(
            f"the OpenQASM is over the limit of {most:,} {what}: "
            "if that is intended, load it with Qiskit and pass the circuit"
        )


def _bound(expression: str) -> int:
    """The value of an integer, or an upper bound on that of a sum or product of integers."""
    literals = re.findall(r"\b\d\w*", expression)
    try:
        values = [int(text, 10 if text.isdecimal() else 0) for text in literals]
    except ValueError:  # Qiskit refuses what is not an integer.
        return 1
    return values[0] if len(values) == 1 else math.prod(max(2, value) for value in values)


def _check_expressions(statement: str) -> None:
    if len(statement) > _LONGEST_EXPRESSION:
        _limit(len(statement), _LONGEST_STATEMENT, "characters in one statement")
        longest = max(map(len, "".join(statement.split()).split(",")))
        _limit(longest, _LONGEST_EXPRESSION, "characters in one expression")
    if statement.count("(") + statement.count("[") > _MOST_LEVELS:
        steps = (1 if bracket in "([" else -1 for bracket in re.findall(r"[][()]", statement))
        _limit(max(accumulate(steps)), _MOST_LEVELS, "levels of brackets")


class _Scan:
    """The size of a program, with every gate and every operation on a whole register written out."""

    def __init__(self) -> None:
        self.n_operations = 0
        self._n_bits = 0
        self._n_braces = 0
        self._sizes: dict[str, int] = {}
        self._gates: dict[str, tuple[int, int]] = {}  # The operations in each, and its depth of nesting.
        self._open_gate: str | None = None

    def add(self, statement: str, end: str) -> None:
        """Count a statement, which ends in a semicolon or a brace."""
        plain = _PLAIN.fullmatch(statement) if end == ";" and self._open_gate is None else None
        if plain and plain[1] not in self._gates and plain[1] not in _KEYWORDS:
            self.n_operations += 1
            return
        _check_expressions(statement)
        names = _NAME.findall(statement)
        if "$" in statement:
            highest = max(map(int, re.findall(r"\$(\d{1,20})", statement)), default=0)
            _limit(highest + 1, _MOST_BITS, "qubits and bits")
            self._n_bits = max(self._n_bits, highest + 1)
        if names and names[0] in ("gate", "opaque"):
            name = "".join(names[1:2])
            self._gates[name] = (1, 1)
            self._open_gate = name if end == "{" else None
            _limit(len(self._gates), _MOST_DEFINITIONS, "definitions of gates")
        elif names:
            self._count(statement, names)
        if end != ";":
            self._n_braces = max(0, self._n_braces + (1 if end == "{" else -1))
            _limit(self._n_braces, _MOST_LEVELS, "levels of brackets")
            if not self._n_braces:
                self._open_gate = None

    def _count(self, statement: str, names: list[str]) -> None:
        weight, depth, repeats = 1, 0, 1
        for name in names:
            if name in self._gates:
                weight, depth = max(weight, self._gates[name][0]), max(depth, self._gates[name][1])
            if name in self._sizes and self._open_gate is None:
                repeats = max(repeats, self._sizes[name])
        if not _KEYWORDS.isdisjoint(names):
            self._declare(statement, names)
            weight = self._modified(statement, names, weight)
        elif names[0] in ("barrier", "delay") and statement.rstrip().endswith(("barrier", "s]", "dt]")):
            repeats = max(1, self._n_bits)  # With no operand, it spans every qubit.
        if self._open_gate is not None:
            total, deepest = self._gates[self._open_gate]
            self._gates[self._open_gate] = (total + weight, max(deepest, depth + 1))
            _limit(depth + 1, _MOST_LEVELS, "levels of gates within gates")
        self.n_operations += weight * repeats
        _limit(self.n_operations, _MOST_OPERATIONS, "operations, once its gates are written out")

    def _declare(self, statement: str, names: list[str]) -> None:
        if match := _REGISTER.search(statement):
            name, size = match[1], _bound(match[2])
        elif match := _ARRAY.search(statement):
            name, size = match[2], _bound(match[1])
        elif names[0] == "let" and "=" in statement:
            name, size = "".join(names[1:2]), sum(self._sizes.get(part, 1) for part in names[2:])
            size += statement.count("[")
        elif names[0] in ("qubit", "bit", "qreg", "creg"):
            name, size = names[-1], 1
        else:
            return
        self._sizes[name] = size
        self._n_bits += size
        _limit(self._n_bits, _MOST_BITS, "qubits and bits")

    def _modified(self, statement: str, names: list[str], weight: int) -> int:
        """The operations in a gate after its modifiers. A control turns each into about ten."""
        if names[0] in ("for", "while") and names[0] not in self._gates:
            raise InputError(
                "the circuit has a loop: write it out, or run it yourself and compare its counts"
            )
        if "@" not in statement:
            return weight
        controls = [_bound(argument) for argument in _CONTROL.findall(statement)]
        _limit(sum(controls), _MOST_CONTROLS, "controls on one gate")
        if "pow" in names:
            n_qubits = statement.rpartition(")")[2].count(",") + 1
            _limit(n_qubits, _WIDEST_POWER, "qubits in the power of a gate")
        return weight * math.prod(10 * n for n in controls) if weight > 1 else max(1, 10 * sum(controls))


def _checked_version(text: str) -> int:
    """The version of a program that is within the limits."""
    _limit(len(text), MOST_BYTES, "characters")
    _limit(text.count("//") + text.count("/*"), _MOST_OPERATIONS, "comments")
    code = _COMMENT.sub(" ", text)
    _limit(sum(map(code.count, ";{}")), _MOST_OPERATIONS, "operations")
    scan = _Scan()
    for match in _STATEMENT.finditer(code):
        scan.add(match[1], match[2])
    _limit(scan.n_operations, _MOST_OPERATIONS, "operations, once its gates are written out")
    version = 2 if re.match(r"\s*OPENQASM\s+2", code) or "qelib1.inc" in code else 3
    memory.require(
        scan.n_operations * _OPERATION_BYTES[version],
        f"reading {scan.n_operations:,} operations of OpenQASM {version}",
        "pass the circuit itself",
    )
    return version


def parse_qasm(source: str | os.PathLike[str]) -> Any:
    """The Qiskit circuit of OpenQASM 2 or 3, given as text or as a path."""
    is_text = isinstance(source, str) and (";" in source or "\n" in source)
    text = str(source).lstrip("\ufeff") if is_text else read_text(source, "circuit")
    if _checked_version(text) == 2:
        qasm = require("qiskit.qasm2", "qiskit")
        options = {"include_path": (), "custom_instructions": qasm.LEGACY_CUSTOM_INSTRUCTIONS}
    else:
        qasm, options = require("qiskit.qasm3", "qiskit"), {}
        require("qiskit_qasm3_import", "qiskit")
    complaints = io.StringIO()  # The parser of version 3 prints its syntax errors.
    try:
        with redirect_stderr(complaints):
            return qasm.loads(text, **options)
    except BaseException as error:  # The parsers' errors share no base class, and Rust's is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = (complaints.getvalue() or str(error)).partition("\n")[0][:200] or "a syntax error"
        raise InputError(f"Qiskit cannot read the circuit as OpenQASM: {cause}") from None
