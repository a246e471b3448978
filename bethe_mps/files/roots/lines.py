"""Text with a row on each line: CSV and its relatives, under any titles and comments."""

import re

from ...errors import InputError
from .. import numerals
from .table import Row, Table, limit_cells, option, unreadable

# A spreadsheet's error, such as #N/A, stands where a root should, so it must not pass for a comment.
_MISSING = re.compile(
    r"#(n/a|name\?|value!|ref!|num!|div/0!|null!|#{3,}$)|[-+]?(nan|na|n/a|none|null|indeterminate)$", re.I
)
_COMMENT = re.compile(r"#|%|!|//")
_PIECE = re.compile(r'"[^"]*"|\([^()]*\)|.', re.S)
_IMAGINARY_END = re.compile(r"(?<!p)(i|j|im)\)?$", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def without_comment(line: str) -> str:
    """The line up to its comment, if it has one."""
    mark = _COMMENT.search(line)
    if mark is None or line.count('"', 0, mark.start()) % 2:
        return line
    # In 5% the mark belongs to the number, which is then refused.
    is_unit = mark[0] in "%!" and re.search(r"\d$|\d (?=%\s*([,;\t]|$))", line[: mark.start()])
    is_error = _MISSING.match(line, mark.start()) and not line.startswith("####")
    return line if is_unit or is_error else line[: mark.start()]


def split(text: str, separator: str) -> list[str]:
    """The cells between separators that stand outside quotes and parentheses."""
    cells: list[list[str]] = [[]]
    for piece in _PIECE.findall(text):
        if piece == separator:
            cells.append([])
        else:
            cells[-1].append(piece)
    return ["".join(cell).strip().strip("\"'").strip() for cell in cells]


def words(text: str) -> list[str]:
    """The numbers between spaces. Those in 0.42 + 0.5 I and in 0.42 -0.5i do not separate."""
    text = re.sub(r" ?([-+]) | ?([*/×]) ?", r"\1\2", " ".join(text.split()))
    text = re.sub(r"(?i)(?<=[\d.`]) (?=(i|j|im|pi|π)\b)", "", text)
    text = re.sub(r"(?i)\b(re|im|real|imag|imaginary) (?!re\b|im\b|real\b|imag)", r"\1_", text)
    apart = [word for word in split(text, " ") if word]
    joined: list[str] = []
    for word in apart:
        number = numerals.parse(word) if word[0] in "+-" and _IMAGINARY_END.search(word) else None
        is_part = number is not None and len(number.literals) == 1
        if is_part and joined and not _IMAGINARY_END.search(joined[-1]):
            joined[-1] += word
        else:
            joined.append(word)
    if len(joined) < len(apart) and not all(map(_IMAGINARY_END.search, joined)):
        return [text]  # In 0 -0.5i 0.3 the space may or may not separate, so this will be refused.
    return joined


def _separator(line: str, decimal_comma: bool) -> str:
    for separator in ";\t|" if decimal_comma else ";\t|,":
        if len(split(line, separator)) > 1:
            return separator
    return " "


def _cells(line: str, separator: str) -> list[str]:
    cells = words(line) if separator == " " else split(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(line: str, decimal_comma: bool) -> bool:
    """Whether the line holds numbers, even damaged ones, which must not be skipped as a title."""
    separator = _separator(line, decimal_comma)
    cells = [cell for cell in _cells(line, separator) if cell]
    if any(map(_MISSING.match, cells)):
        return True
    if "=" in line.lstrip('"= '):
        return False
    numeric = [bool(re.search(r"\d|inf|∞|^-?(pi|π)$", c, re.I) and numerals.parse(c)) for c in cells]
    if not re.search(r"\d", line):
        return any(numeric)
    if re.match(r"\W*\d", line):
        return (
            numeric[0] if separator != " " and numeric[0] else not re.search(r"[^\W\d]{4}.*[^\W\d]{3}", line)
        )
    if separator != " " and any(re.fullmatch(r"[-+]?\d*[.,]\d+", cell) for cell in cells):
        return True
    is_labelled_number = any(numeric) and len(cells) < 3 and "." in line
    return is_labelled_number or not re.search(r"[^\W\d]{2}|^[^.]*$", line)


def _with_points(rows: list[Row], decimal_comma: bool) -> list[Row]:
    """Rows whose decimal commas, which other separators or quotes have kept whole, are points."""

    def pointed(cell: str) -> str:
        is_pair = cell.startswith("(") and not decimal_comma
        return cell if is_pair else re.sub(r"(?<=\d),(?=\d)", ".", cell).replace(";", ",")

    commas = [(row.place, cell) for row in rows for cell in row.cells if pointed(cell) != cell]
    if commas and not decimal_comma:
        has_points = any(re.search(r"\.\d", cell) for row in rows for cell in row.cells)
        if has_points or all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
            raise InputError(
                f"{commas[0][0]}: the comma in {commas[0][1][:30]!r} may not be a decimal mark. "
                f"If it is, say {option('decimal_comma', True)}"
            )
    return [Row(row.place, [pointed(cell) for cell in row.cells]) for row in rows]


def _table(block: list[tuple[int, str]], above: tuple[int, str] | None, decimal_comma: bool) -> Table:
    separator = _separator(block[0][1], decimal_comma)
    rows = [Row(f"line {n}", _cells(line, _separator(line, decimal_comma))) for n, line in block]
    limit_cells(sum(len(row.cells) for row in rows))
    header = None
    if above is not None:
        names = above[1].lstrip("#%!/ ")
        separator = _separator(names, False) if separator == " " and len(rows[0].cells) > 1 else separator
        if (separator not in names and separator != " ") and len(rows[0].cells) > 1:
            separator = _separator(names, False)
        header = Row(f"line {above[0]}", _cells(names, separator))
    return Table(_with_points(rows, decimal_comma), header)


def _heading(line: str) -> str:
    return re.sub(r"[-+]?[\d.]+", "", line).strip()


def tables(text: str, *, decimal_comma: bool, split_at_gaps: bool) -> list[Table]:
    """The sets of roots in the text. A repeated heading starts a new one, and so may an empty line."""
    blocks: list[tuple[list[tuple[int, str]], tuple[int, str] | None]] = []
    headings: set[str] = set()
    above: tuple[int, str] | None = None
    is_new, has_header = True, False
    limit_cells(text.count("\n"))
    for number, whole in enumerate(text.split("\n"), 1):
        line = without_comment(whole).strip(" ")
        is_comment = not line.strip(' \t,;|"') or bool(re.fullmatch(r"[-=_*|+:\s]{3,}", line))
        if not is_comment and _is_data(line, decimal_comma):
            if is_new:
                blocks.append(([], above))
            blocks[-1][0].append((number, line))
            is_new = has_header = False
        elif not re.search(r"\w", whole):
            is_new = is_new or split_at_gaps
        elif is_new or _heading(whole) in headings:
            # One root under each of "# root 1", "# root 2", … is still one set.
            if is_new or not is_comment or len(blocks[-1][0]) > 1 or split_at_gaps:
                is_new = True
                if not (is_comment and has_header):
                    above = (number, whole if is_comment else line)
                has_header = has_header or not is_comment
            elif not re.search(r"(?i)state|set|solution", whole):
                headings.discard(_heading(whole))
                continue
            else:
                is_new = True
            headings.add(_heading(whole))
        elif not is_comment:
            raise unreadable(f"line {number}", line)
    return [_table(block, heading, decimal_comma) for block, heading in blocks]
