"""`bethe-mps entropy`: the entanglement of every cut of the chain."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import InputError
from ..files import numerals
from ..runtime import arguments
from . import parsing, plots, terminal, truncation
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def entropy(
    options: StateOptions,
    order: Annotated[
        str, Option(metavar="NUMBER", help="The Rényi order, such as 2, 1/2 or inf. 1 is von Neumann's.")
    ] = "1",
    cut: Annotated[
        int | None, Option(metavar="K", help="Give only the cut that has K sites on its left.")
    ] = None,
    max_bond: truncation.MaxBond = None,
    save: truncation.Save = None,
    tolerance: Annotated[
        str | None,
        Option(metavar="NUMBER", help="The largest measured error of a truncated state, by default 1e-3."),
    ] = None,
    *,
    destinations: Destinations,
) -> None:
    """Compute the entanglement entropy of every cut.

    The logarithm is the natural one. It is exact up to about 12 magnons, and at any filling if Δ = 0.

    \b
    For example:
      bethe-mps entropy -N 100 -M 6 --delta 0.5 --output entropy.csv --plot entropy.png
      bethe-mps entropy -N 200 -M 100 --delta 0 --boundary open --order 2 --plot renyi.png
    """
    alpha = numerals.positive(order, "--order")
    allowed = None if tolerance is None else parsing.real(tolerance, "--tolerance")
    truncation.check_save(save, max_bond)
    with terminal.progress_bars():
        state: Any = options.any_state()
        if cut is not None:
            arguments.integer(cut, "--cut", 0, state.n_sites)

        import numpy as np

        from ..state import BetheState

        summary, passed, remark = options.describe(state) | {"order": alpha}, truncation.of_roots(state), ""
        if max_bond is not None or not isinstance(state, BetheState):
            state, route, passed = truncation.prepared(state, max_bond, allowed, save)
            summary, remark = summary | route, truncation.REMARK
        elif allowed is not None:
            raise InputError("--tolerance is for a truncated state: leave it out, or give --max-bond")
        values = state.entropies(order=alpha) if cut is None else np.array([state.entropy(cut, order=alpha)])
    cuts = np.arange(1, state.n_sites) if cut is None else np.array([cut])
    name = "Von Neumann entropy" if alpha == 1 else f"Rényi entropy of order {alpha:g}"

    def draw(axes: "Axes") -> None:
        plots.draw_curve(axes, cuts, values)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        index = r"\infty" if math.isinf(alpha) else f"{alpha:g}"
        axes.set(xlabel="sites to the left of the cut", ylabel=f"entanglement entropy $S_{{{index}}}$")

    destinations.deliver(Report(name + remark, summary, {"cut": cuts, "entropy": values}, passed, draw))
    truncation.announce(save)
