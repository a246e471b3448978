"""The notation around numbers in papers and notes: LaTeX, ±, bullets, labels and remarks."""

import re
import reprlib

from ...errors import InputError
from .. import numerals
from .names import ROOT_NAME
from .table import Row

_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\pm(?![a-z])|\\\[PlusMinus\]|\+/-|\+-(?= )", "±"),
        (r"(?<=[\d.]) ?\+ -(?=[\d.])", "-"),
        (r"\\mp(?![a-z])", "∓"),
        (r"\\(?:mathrm|text|rm)\{([ij])\}", r"\1"),
        (r"\\times ?10\^\{([-+]?\d++)\}", r"e\1"),
        (r"(?<=\d) e(?=[-+]?\d)", "e"),
        (r"\\lambda(?![a-z])|\\\[Lambda\]", "λ"),
        (r"\\pi(?![a-z])", "pi"),
        (r"\\infty", "inf"),
        (r"\\(?:hline|toprule|midrule|bottomrule)|\\(?:begin|end)\{tabular\}(?:\{[lcr| ]*+\})?", ""),
        (r"\\,(?=[ij]\b)", ""),
    )
]
_LABEL = re.compile(rf"(?i)({ROOT_NAME})( ?\d++|_\d++|_\{{\d++\}}|\(\d++\)|\[\d++\])? ?[=:] ?")
# Other remarks, such as (twice) or (times pi), may change what the number means.
_REMARK = re.compile(
    r"(?i)(?<=[\dij]) \((?:(?:a|the|real|complex|imaginary|root|first|second|third|last|lowest|highest"
    r"|smallest|largest|exact|approx|approximate|rounded|momentum|rapidity)\b[ .]?){1,6}\)$"
)


def plain(text: str) -> str:
    """The text with one spelling for ±, and without the markup of LaTeX."""
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def bare(line: str) -> str:
    """The line without the dollars and separators of a LaTeX table, and without a harmless remark."""
    if line.endswith("\\\\") or line.count("$") > 1:
        line = line.removesuffix("\\\\").replace("$", "").replace("&", "|").strip(" ")
    return _REMARK.sub("", line)


def label(line: str) -> tuple[str, bool, str] | None:
    """Of a line such as "k_1 = 0.3", the name, whether it has an index, and the rest."""
    found = _LABEL.match(line)
    return None if found is None else (found[1], bool(found[2]), line[found.end() :])


def without_bullets(block: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Lines of a list in YAML or Markdown without their dashes, which must not pass for signs."""
    if not all(line.startswith("- ") for _, line in block):
        return block
    items = [(number, line[2:]) for number, line in block]
    if any(item.startswith("- ") for _, item in items) or not any(item[0] == "-" for _, item in items):
        raise InputError(
            f"line {block[0][0]}: the dashes that start the lines may be bullets or minus signs. "
            "Remove them, or the space after each"
        )
    return items


def first_sign(cell: str) -> str:
    """The first of the two numbers that a cell with ± stands for."""
    return cell.replace("±", "+").replace("∓", "-")


def with_both_signs(rows: list[Row], doubts: list[str]) -> list[Row]:
    """The rows, each holding one root or its two parts, with two in the place of any that has ±."""
    # A program that prints "%f+%fi" writes 0.4+-0.5i for one root, and 0.4+0.5i for its partner.
    is_printed = any(re.search(r"[\d.] ?\+ ?[\d.]", cell) for row in rows for cell in row.cells)
    if tight := next((row for row in rows if "+-" in "".join(row.cells)), None):
        doubts.append(
            f"{tight.place}: +- was read as {'a minus sign' if is_printed else 'both signs'}. "
            "Write ± for two roots, or - for one"
        )
    expanded = []
    for row in rows:
        cells = row.cells if is_printed else [cell.replace("+-", "±") for cell in row.cells]
        signs = re.findall("[±∓]", whole := " ".join(cells))
        if not signs:
            expanded.append(row)
            continue
        before, after = re.split("[±∓]", next(c for c in cells if first_sign(c) != c), maxsplit=1)
        term = numerals.parse(after)
        if len(signs) > 1 or (before.strip("( ") and term is not None and term.rounded.real):
            raise InputError(
                f"{row.place}: {reprlib.repr(whole)} may be an error bar or several roots. "
                "Write out each root"
            )
        expanded.append(Row(row.place, [first_sign(cell) for cell in cells]))
        expanded.append(Row(row.place, [cell.replace("±", "-").replace("∓", "+") for cell in cells]))
    return expanded
