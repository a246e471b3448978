"""`bethe-mps correlate`: a two-point function along the whole chain."""

import re
import reprlib
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from .. import arguments
from ..errors import InputError
from . import plots, terminal
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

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
    *,
    destinations: Destinations,
) -> None:
    """Compute the exact correlator <A_i B_j> for every site j.

    The cost grows in proportion to N, and about fourfold with each magnon.

    \b
    For example:
      bethe-mps correlate -N 1000 -M 8 --delta 0.5 --output zz.csv --plot zz.png
      bethe-mps correlate -N 40 --delta 1 --momenta -0.4 1+0.1i --operators +-
    """
    correlator = _Correlator(*operator_pair(operators), site, connected)
    with terminal.progress_bars():
        report = _report(options, correlator)
    destinations.deliver(report)


def _report(options: StateOptions, correlator: _Correlator) -> Report:
    state = options.state()
    arguments.integer(correlator.site, "--site", 0, state.n_sites - 1)

    import numpy as np

    from .. import checks

    pair, site, connected = (correlator.first, correlator.second), correlator.site, correlator.connected
    curve = state.correlation(*pair, site=site, connected=connected)
    sites = np.arange(state.n_sites)
    details = {"momenta": state.momenta, "spin_flipped": np.array(state.is_flipped)}
    if state.quantum_numbers is not None:
        details["quantum_numbers"] = np.asarray(state.quantum_numbers)
    return Report(
        title=correlator.formula(),
        summary=options.describe(state)
        | {
            "operators": "".join(pair),
            "site": site,
            "connected": connected,
            "route": state._engine.curve_route,
        },
        columns={"site": sites, "correlation": curve},
        checks=[
            *checks.of_state(state),
            *checks.of_curve(state, curve, *pair, site=site, connected=connected),
        ],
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
