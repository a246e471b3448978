"""Options that are declared once, as the fields of a dataclass, and shared between commands."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated, Any

from typer import Option

from ..runtime import memory

_MEMORY = inspect.Parameter(
    "memory",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        str | None, Option(metavar="SIZE", help="The most memory that a calculation may take, such as 4GB.")
    ],
)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter of `command`, and hand `command` the instance.

    Every command gains `--memory`, and runs within that budget.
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
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
        size = values.pop(_MEMORY.name)
        with nullcontext() if size is None else memory.memory_limit(memory.parse_size(size, "--memory")):
            command(**values)

    keywords = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
    flattened.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flattened.__annotations__ = {option.name: option.annotation for option in options}
    return flattened
