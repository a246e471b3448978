"""The settings of a sweep, from a TOML file and from keywords or flags, which override the file."""

import difflib
import itertools
import re
import reprlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import text
from ..model import keywords
from . import axes, parameters

_MOST_BYTES = 10**7
_MOST_KEYS = 30_000
_MOST_DEPTH = 16
_LONGEST_WORD = 1000
# One that is not closed runs to the end, so that no text is searched twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?|#.*"
)
_OTHERS = ("n_magnons", "states", "observables", "output", "workers", "scheduler")
# What the flags call them.
_ALIASES = {"sites": "n_sites", "N": "n_sites", "magnons": "n_magnons", "M": "n_magnons"}


def _checked(given: Mapping[str, Any], source: str) -> dict[str, Any]:
    known = [*(parameter.name for parameter in parameters.CHAIN), *_OTHERS]
    settings = {}
    for key, value in given.items():
        if (name := _ALIASES.get(key, key)) not in known:
            near = difflib.get_close_matches(key[:50].lower(), known, 1)
            hint = f" (is it {near[0]}?)" if near else ""
            if advice := keywords.advice(key):
                hint = f" ({advice})"
            if isinstance(value, dict) and not near:
                hint = " (settings stand under no [heading])"
            raise InputError(
                f"{source} has the unknown key {reprlib.repr(key)}{hint}: the keys are {', '.join(known)}"
            )
        if name in settings:
            raise InputError(f"{source} gives {name} twice, under two names: keep one")
        settings[name] = value
    return settings


def _excess(content: str) -> str | None:
    """The limit that the text passes, if any. Beyond these, tomllib takes gigabytes or minutes."""
    bare, n_strings = _STRING_OR_COMMENT.subn("s", content, count=axes.MOST_POINTS + 1)
    if max(n_strings, bare.count(",")) > axes.MOST_POINTS:
        return f"{axes.MOST_POINTS:,} values"
    if sum(map(bare.count, "=[{")) > _MOST_KEYS or sum(map(bare.count, "]}")) > _MOST_KEYS:
        return f"{_MOST_KEYS:,} keys, lists and tables"
    depths = itertools.accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    if max(depths, default=0) > _MOST_DEPTH:
        return f"{_MOST_DEPTH} levels of brackets"
    if re.search(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{_MOST_DEPTH - 1}}}", bare):
        return f"{_MOST_DEPTH} parts in a dotted key"
    if re.search(rf"(?<![\w-])[\w-]{{{_LONGEST_WORD + 1}}}", bare):
        return f"{_LONGEST_WORD:,} characters in a key or a number"
    return None


def _from_file(path: text.FilePath) -> dict[str, Any]:
    name = text.file_name(path, "sweep")
    if Path(path).suffix.lower() == ".csv":
        raise InputError(f"{name} must be TOML: name the table of results with output= or --output")
    content = re.sub(r"\r+\n?", "\n", text.decode(text.read_bytes(path, name, _MOST_BYTES), name))
    if limit := _excess(content):
        raise InputError(f'{name} is over the limit of {limit}: write plain settings, like delta = "0:1:0.1"')
    try:
        settings = _checked(tomllib.loads(content), name)
    except InputError:
        raise
    except ValueError as error:
        lines, place = content.split("\n"), re.search(r"at line (\d+)", str(error))
        line = f", {lines[int(place[1]) - 1][:80]!r}" if place else ""
        raise InputError(
            f"{name} is not valid TOML: {error}{line}. Text, ranges and pi go in straight quotes, and lists "
            'in brackets, as in delta = ["-1:1:0.1", 2.5]'
        ) from None
    output = settings.get("output", f"{Path(path).stem}.csv")
    if not isinstance(output, str):
        raise InputError(f"output in {name} must be a path in quotes, not {reprlib.repr(output)}")
    return settings | {"output": output if output.startswith("~") else Path(path).parent / output}


def gather(file: text.FilePath | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of the file, if any, under those of `overrides` that are not None."""
    given = _checked({key: value for key, value in overrides.items() if value is not None}, "the sweep")
    settings = {} if file is None else _from_file(file)
    if given.keys() & {"workers", "scheduler"}:
        settings = {key: value for key, value in settings.items() if key not in ("workers", "scheduler")}
    return settings | given
