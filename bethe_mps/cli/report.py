"""What a command has found, apart from how it is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..checks import Check


@dataclass(frozen=True)
class Report:
    """The result of a command.

    Attributes
    ----------
    title
        What the table holds.
    summary
        Single values by name: text, truth values, and real or complex numbers.
    columns
        The table, as arrays of one length.
    checks
        The self-checks that were run.
    draw
        Draws the table on Matplotlib axes.
    details
        Arrays that only JSON records, such as the roots behind a curve.
    draw_beside
        Draws a second panel.
    brief
        A narrower table for the screen, where the whole one would not fit.
    """

    title: str
    summary: dict[str, Any]
    columns: dict[str, "NDArray[Any]"]
    checks: list["Check"]
    draw: Callable[["Axes"], None]
    details: dict[str, "NDArray[Any]"] | None = None
    draw_beside: Callable[["Axes"], None] | None = None
    brief: dict[str, "NDArray[Any]"] | None = None

    @property
    def n_rows(self) -> int:
        """The length of the table."""
        return len(next(iter(self.columns.values())))


def split_complex(values: dict[str, Any]) -> dict[str, Any]:
    """Replace each complex number or array by two real ones, `name_real` and `name_imag`."""
    import numpy as np

    split: dict[str, Any] = {}
    for name, value in values.items():
        if np.iscomplexobj(value):
            split |= {f"{name}_real": value.real, f"{name}_imag": value.imag}
        else:
            split[name] = value
    return split
