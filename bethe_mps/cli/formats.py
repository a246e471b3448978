"""A report as CSV or JSON. Every number has the digits that restore its double exactly."""

import csv
import io
import json
import math
from collections.abc import Callable
from typing import Any, BinaryIO

from .. import __version__
from .report import Report, split_complex


def _write_csv(report: Report, stream: BinaryIO) -> None:
    columns = split_complex(report.columns)
    text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
    text.detach()


def _strict(value: Any) -> Any:
    """`value` in JSON's types. JSON has no infinity, so a root at infinity becomes the text "inf"."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    if isinstance(value, dict):
        return {name: _strict(entry) for name, entry in split_complex(value).items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _write_json(report: Report, stream: BinaryIO) -> None:
    document = {
        "program": f"bethe-mps {__version__}",
        **report.summary,
        **(report.details or {}),
        "checks": [vars(check) for check in report.checks],
        "table": report.columns,
    }
    stream.write(json.dumps(_strict(document), indent=1, allow_nan=False).encode() + b"\n")


WRITERS: dict[str, Callable[[Report, BinaryIO], None]] = {".csv": _write_csv, ".json": _write_json}
