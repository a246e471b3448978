"""Options that are declared once, as the fields of a dataclass, and shared between commands."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..runtime import memory
from .destinations import check_files

_MEMORY = inspect.Parameter(
    "memory",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        str | None, Option(metavar="SIZE", help="The most memory that a calculation may take, such as 4GB.")
    ],
)


def _files(values: Mapping[str, Any]) -> Iterator[tuple[str, Path]]:
    """Every path among the values of a command's options, after its flag."""
    for name, value in values.items():
        flag = "the file" if name == "file" else f"--{name.removesuffix('_file').replace('_', '-')}"
        for each in value if isinstance(value, list | tuple) else [value]:
            if isinstance(each, Path):
                yield flag, each


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter of `command`, and hand `command` the instance.

    Every command gains `--memory`, and runs within that budget. None may write over its own files.
    """
    groups: dict[str, Any] = {}
    options: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            options.extend(inspect.signature(groups[name]).parameters.values())
        else:
            options.append(parameter)
    options.append(_MEMORY)

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        files = list(_files(values))
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
        check_files(files)
        size = values.pop(_MEMORY.name)
        with nullcontext() if size is None else memory.memory_limit(memory.parse_size(size, "--memory")):
            command(**values)

    keywords = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
    flattened.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flattened.__annotations__ = {option.name: option.annotation for option in options}
    return flattened
