"""`bethe-mps correlate`: a two-point function along the whole chain."""

import re
import reprlib
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import InputError
from ..runtime import arguments
from . import parsing, plots, terminal
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..checks import Check
    from ..state import BetheState

# The operators that can be typed, and how a plot writes them. Only these constants reach mathtext.
_SYMBOLS = {"X": "X", "Y": "Y", "Z": "Z", "N": "n", "+": r"\sigma^+", "-": r"\sigma^-", "I": "I"}


@dataclass(frozen=True)
class _Correlator:
    first: str
    second: str
    site: int
    connected: bool

    def formula(self, *, mathtext: bool = False) -> str:
        if mathtext:
            a, b = f"{_SYMBOLS[self.first]}_{{{self.site}}}", f"{_SYMBOLS[self.second]}_j"
        else:
            first, second = (f"σ{name}" if name in "+-" else name for name in (self.first, self.second))
            a, b = f"{first}_{self.site}", f"{second}_j"
        text = f"<{a} {b}> - <{a}><{b}>" if self.connected else f"<{a} {b}>"
        return "$" + text.replace("<", r"\langle ").replace(">", r"\rangle ") + "$" if mathtext else text


def operator_pair(text: str) -> tuple[str, str]:
    """The two operators that `--operators` names."""
    names = re.sub(r"[\s,]", "", text).upper().replace("−", "-")
    if len(names) != 2 or not set(names) <= _SYMBOLS.keys():
        raise InputError(
            f"--operators takes two of {' '.join(_SYMBOLS)}, such as ZZ or +-, not {reprlib.repr(text)}"
        )
    return names[0], names[1]


def correlate(
    options: StateOptions,
    operators: Annotated[str, Option(metavar="AB", help="Two of X Y Z N + - I, such as XX or +-.")] = "ZZ",
    site: Annotated[int, Option(metavar="I", help="The site i of the first operator, counted from 0.")] = 0,
    connected: Annotated[bool, Option("--connected", help="Subtract <A_i><B_j>.")] = False,
    max_bond: Annotated[
        int | None,
        Option(metavar="D", help="Truncate an eigenstate to this bond dimension, to reach half filling."),
    ] = None,
    tolerance: Annotated[
        str | None,
        Option(metavar="NUMBER", help="The largest measured error of that truncation. By default 1e-3."),
    ] = None,
    *,
    destinations: Destinations,
) -> None:
    """Compute the exact correlator <A_i B_j> for every site j.

    The cost grows in proportion to N, and about fourfold with each magnon. For more than about 14
    magnons, --max-bond gives an approximate curve, with its measured errors.

    \b
    For example:
      bethe-mps correlate -N 1000 -M 8 --delta 0.5 --output zz.csv --plot zz.png
      bethe-mps correlate -N 40 --delta 1 --momenta -0.4 1+0.1i --operators +-
      bethe-mps correlate -N 32 -M 16 --delta 0.5 --max-bond 256
    """
    correlator = _Correlator(*operator_pair(operators), site, connected)
    truncation = _truncation(max_bond, tolerance)
    with terminal.progress_bars():
        report = _report(options, correlator, truncation)
    destinations.deliver(report)


def _truncation(max_bond: int | None, tolerance: str | None) -> dict[str, Any]:
    """The arguments of `compressed`, or none for the exact state."""
    if max_bond is None:
        if tolerance is not None:
            raise InputError("--tolerance limits the error of --max-bond: give that too")
        return {}
    given = {} if tolerance is None else {"tolerance": parsing.real(tolerance, "--tolerance")}
    return {"max_bond": arguments.integer(max_bond, "--max-bond", 1), **given}


def _contract(
    state: "BetheState", correlator: _Correlator, truncation: dict[str, Any]
) -> tuple["NDArray[Any]", dict[str, Any], list["Check"]]:
    """The curve, what the summary says of its route, and its checks."""
    from .. import checks
    from ..compressed import DEFAULT_TOLERANCE, measured_errors
    from ..state import contraction_of

    pair = correlator.first, correlator.second
    place: dict[str, Any] = {"site": correlator.site, "connected": correlator.connected}
    if not truncation:
        curve = state.correlation(*pair, **place)
        passed = [*checks.of_state(state), *checks.of_curve(state, curve, *pair, **place)]
        return curve, {"route": contraction_of(state).curve_route}, passed
    truncated = state.compressed(**truncation)
    route = {
        "route": "truncated",
        "bond_dimension": truncated.bond_dimension,
        "energy_variance": truncated.energy_variance(),
    }
    allowed = truncation.get("tolerance", DEFAULT_TOLERANCE)
    measured = [
        checks.Check(name, float(error), allowed) for name, error in measured_errors(truncated).items()
    ]
    return truncated.correlation(*pair, **place), route, [*checks.of_roots(state), *measured]


def _report(options: StateOptions, correlator: _Correlator, truncation: dict[str, Any]) -> Report:
    state = options.state()
    arguments.integer(correlator.site, "--site", 0, state.n_sites - 1)

    import numpy as np

    curve, route, checks = _contract(state, correlator, truncation)
    sites = np.arange(state.n_sites)
    details = {"momenta": state.momenta, "spin_flipped": np.array(state.is_flipped)}
    if state.quantum_numbers is not None:
        details["quantum_numbers"] = np.asarray(state.quantum_numbers)
    return Report(
        title=correlator.formula() + (", APPROXIMATE: the state is truncated" if truncation else ""),
        summary=options.describe(state)
        | {
            "operators": correlator.first + correlator.second,
            "site": correlator.site,
            "connected": correlator.connected,
            **route,
        },
        columns={"site": sites, "correlation": curve},
        checks=checks,
        draw=partial(_draw, correlator, sites, curve),
        details=details,
    )


def _draw(correlator: _Correlator, sites: "NDArray[Any]", curve: "NDArray[Any]", axes: "Axes") -> None:
    import numpy as np

    # The product on one site can lie so far from the rest as to flatten the curve. Then it is only quoted.
    on_site, others = curve[correlator.site], np.delete(curve, correlator.site)
    label = "site $j$"
    if abs(on_site - others.mean()) > 4 * abs(others - others.mean()).max() > 1e-10:
        curve = curve.copy()
        curve[correlator.site] *= np.nan
        value = np.real_if_close(np.round(on_site, 10)).item()
        label += f"   (off the scale: {value:.6g} at $j$ = {correlator.site})"
    plots.draw_curve(axes, sites, curve)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=label, ylabel=correlator.formula(mathtext=True))
