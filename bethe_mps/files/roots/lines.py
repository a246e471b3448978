"""Text with a row on each line: CSV and its relatives, under any titles and comments."""

import re
from dataclasses import dataclass, field

from ...errors import InputError
from .. import numerals
from . import notation, titles
from .columns import names_of
from .names import are_known
from .table import Row, Table, limit_cells, option, unreadable

# A spreadsheet's error, such as #N/A, stands where a root should, so it must not pass for a comment.
_MISSING = re.compile(
    r"#(n/a|name\?|value!|ref!|num!|div/0!|null!|#{3,}$|(?-i:[A-Z¡¿]{3,12}[!?]|NV$|IN[DF]|[QS]NAN))"
    r"|[-+(]{0,2}nan([ij]|im)?\b(?! [^\W\d])"
    r"|[-+]?(na|n/a|n\.a\.|<na>|none|null|indeterminate|missing|undefined|overflow|tbd|todo|\$failed)$",
    re.I,
)
_COMMENT = re.compile(r"#|%|!|//")
_PIECE = re.compile(r'"[^"]*"|\([^()]*\)|[^"(,;|\t ]+|.', re.S)
_IMAGINARY_END = re.compile(r"(?<!p)(i|j|im)\)?$", re.I)
_MOST_HEADINGS = 20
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
    if separator not in text:
        return [text.strip().strip("\"'").strip()]
    limit_cells(text.count(separator) + text.count("(") // 2 + text.count('"') // 4)
    cells: list[list[str]] = [[]]
    for piece in _PIECE.findall(text):
        if piece == separator:
            cells.append([])
        else:
            cells[-1].append(piece)
    return ["".join(cell).strip().strip("\"'").strip() for cell in cells]


def words(text: str) -> list[str]:
    """The numbers between spaces. Those in 0.42 + 0.5 I and in 0.42 -0.5i do not separate."""
    limit_cells(text.count(" ") // 4)
    text = re.sub(r" ?([-+]) | ?([*/×±∓]) ?", r"\1\2", " ".join(text.split()))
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


def _is_number(cell: str) -> bool:
    cell = notation.first_sign(cell)
    return bool(re.search(r"\d|inf|∞|^[-+]?(pi|π)$", cell, re.I) and numerals.parse(cell))


def _is_data(line: str, decimal_comma: bool) -> bool:
    """Whether the line holds numbers, even damaged ones, which must not be skipped as a title."""
    separator = _separator(line, decimal_comma)
    cells = [cell for cell in _cells(line, separator) if cell]
    if any(map(_MISSING.match, cells)):
        return True
    numeric = [_is_number(cell) for cell in cells]
    if "=" in line.lstrip('"= '):
        return separator != " " and numeric[0]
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


@dataclass
class _Block:
    """The lines of one set, the headings above them from the likeliest header on, and a label before them."""

    headings: list[tuple[int, str]]
    label: str | None = None
    is_list: bool = False
    lines: list[tuple[int, str]] = field(default_factory=list)


def _header(heading: tuple[int, str], separator: str, width: int) -> Row:
    names = re.sub(r"(?i)^columns? ?: ?", "", heading[1].lstrip("#%!/ "))
    if width > 1 and (separator == " " or separator not in names):
        separator = _separator(names, False)
    return Row(f"line {heading[0]}", _cells(names, separator))


def _table(block: _Block, decimal_comma: bool) -> Table:
    lines = notation.without_bullets(block.lines)
    rows = [Row(f"line {n}", _cells(line, _separator(line, decimal_comma))) for n, line in lines]
    limit_cells(sum(len(row.cells) for row in rows))
    rows = _with_points(rows, decimal_comma)
    if block.label is not None:
        header = Row(rows[0].place, [block.label])
        is_wrapped = all(line.endswith((",", ";")) for _, line in lines[:-1])
        may_be_decimal = not decimal_comma and any(re.search(r"(?<![.\d])\d++,\d", line) for _, line in lines)
        if block.is_list and is_wrapped and not may_be_decimal:
            return Table([Row(row.place, [cell]) for row in rows for cell in row.cells], header, "list")
        return Table(rows, header)
    separator = _separator(lines[0][1], decimal_comma)
    headed = [Table(rows, _header(heading, separator, len(rows[0].cells))) for heading in block.headings]
    named = (table for table in headed if are_known(names_of(table) or []))
    if headed and len(rows[0].cells) > 1 and names_of(headed[0]) is not None:
        return headed[0]
    return next(named, headed[0] if headed else Table(rows))


def _heading(line: str) -> str:
    return re.sub(r"[-+]?[\d.]+", "", line).strip()


def _labelled(line: str, decimal_comma: bool) -> tuple[str, bool, str] | None:
    """The parts of "k_1 = 0.3" or "λ = 0.3, 0.7". A lone "k = 0.3" may be a total, and is not among them."""
    if (label := notation.label(line)) is None:
        return None
    _, has_index, rest = label
    cells = _cells(rest, _separator(rest, decimal_comma))
    is_several = len(cells) > 1 or rest.endswith(",") or "±" in rest
    return label if cells and all(map(_is_number, cells)) and (has_index or is_several) else None


class _Scanner:
    """Sorts lines into sets of rows, and accounts for each line that it skips."""

    def __init__(self, decimal_comma: bool, split_at_gaps: bool, doubts: list[str]) -> None:
        self.decimal_comma, self.split_at_gaps, self.doubts = decimal_comma, split_at_gaps, doubts
        self.blocks: list[_Block] = []
        self.seen: set[str] = set()
        self.titles: list[tuple[int, str]] = []
        self.comments: list[tuple[int, str]] = []
        self.rules: list[tuple[int, str]] = []
        self.is_new = True

    def take(self, number: int, whole: str) -> None:
        line = notation.bare(without_comment(whole).strip(" "))
        is_comment = not line.strip(' \t,;|"')
        if titles.is_rule(whole) and whole.strip(" \t|"):
            self.rules.append((number, whole.strip()))
            self.is_new |= self.split_at_gaps
        elif is_comment and not re.search(r"\w", whole):
            if line == '""':
                self.doubts.append(f"line {number}: an empty cell was skipped. Remove it, or fill it in")
            self.is_new |= self.split_at_gaps
        elif is_comment or titles.is_rule(line):
            self._text(number, whole, None)
        elif label := _labelled(line, self.decimal_comma):
            name, has_index, rest = label
            if self.is_new or not has_index or self.blocks[-1].label != name:
                self._start(_Block([], name, not has_index))
            self._row(number, rest)
        elif not re.search(r"[^\W_]", line) or _is_data(line, self.decimal_comma):
            if self.is_new:
                headings = [*self.titles[:-_MOST_HEADINGS:-1], *self.comments[:-_MOST_HEADINGS:-1]]
                # A set with no heading of its own has the columns of the one before.
                self._start(_Block(headings or (self.blocks[-1].headings if self.blocks else [])))
            self._row(number, line)
        else:
            self._text(number, whole, line)

    def settle_rules(self, *, among_rows: bool = False) -> None:
        """Check the rules since the last row. Two alike with text between them frame a title."""
        ends = {rule: number for number, rule in self.rules}
        starts = {rule: number for number, rule in reversed(self.rules)}
        texts = [number for number, _ in self.titles + self.comments]
        first_text = min(texts, default=0)
        for number, rule in self.rules:
            in_banner = starts[rule] < first_text < ends[rule]
            titles.check_rule(
                f"line {number}", rule, among_rows=among_rows, in_banner=in_banner, doubts=self.doubts
            )
        self.rules = []

    def _start(self, block: _Block) -> None:
        self.settle_rules()
        self.blocks.append(block)
        self.titles, self.comments, self.is_new = [], [], False

    def _row(self, number: int, line: str) -> None:
        if self.rules:
            self.settle_rules(among_rows=True)
        self.blocks[-1].lines.append((number, line))

    def _text(self, number: int, whole: str, title: str | None) -> None:
        if not self.is_new:
            if _heading(whole) not in self.seen:
                if title is not None:
                    raise unreadable(f"line {number}", title)
                return
            # One root under each of "# root 1", "# root 2", … is still one set.
            is_single = title is None and len(self.blocks[-1].lines) == 1 and not self.split_at_gaps
            if is_single and not re.search(r"(?i)state|set|solution", whole):
                self.seen.discard(_heading(whole))
                return
        self.is_new = True
        self.seen.add(_heading(whole))
        if title is None:
            self.comments.append((number, whole))
        else:
            titles.check_title(f"line {number}", title, self.doubts)
            self.titles.append((number, title))


def tables(text: str, *, decimal_comma: bool, split_at_gaps: bool, doubts: list[str]) -> list[Table]:
    """The sets of roots in the text. A repeated heading starts a new one, and so may an empty line."""
    limit_cells(text.count("\n"))
    scanner = _Scanner(decimal_comma, split_at_gaps, doubts)
    for number, whole in enumerate(text.split("\n"), 1):
        scanner.take(number, whole)
    if scanner.blocks and [rule for _, rule in scanner.rules] == ["---"]:
        doubts.append(f"line {scanner.rules[0][0]}: '---' was skipped. Remove it if it stands for no root")
    scanner.settle_rules()
    return [_table(block, decimal_comma) for block in scanner.blocks]
