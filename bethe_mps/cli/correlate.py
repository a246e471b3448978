"""`bethe-mps correlate`: a two-point function along the whole chain."""

import re
import reprlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from typer import Option

from ..errors import InputError, PrecisionError, TooLargeError
from ..model import operator_names
from ..runtime import arguments
from . import parsing, plots, terminal, truncation
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..checks import Check
    from ..compressed import CompressedState
    from ..state import BetheState

# The operators that can be typed, and how a plot writes them. Only these constants reach mathtext.
_SYMBOLS = {"X": "X", "Y": "Y", "Z": "Z", "N": "n", "+": r"\sigma^+", "-": r"\sigma^-", "I": "I"}
_SYMBOLS |= {name: f"S^{name[1]}" for name in operator_names.SPIN}
# The error of a sum over states that 100 sites reach within a minute.
_DEFAULT_TOLERANCE = 1e-2
# If so few roots cannot be contracted, the ring is too long or the memory too small for a sum as well.
_FEW_ROOTS = 8
# Beyond this many roots, an exact curve is attempted only if it takes fewer seconds than this.
_MOST_ROOTS, _PATIENCE = 16, 600.0
# The sites on each side of the farthest one that the second panel of a bounded curve shows.
_MAGNIFIED = 10


@dataclass(frozen=True)
class _Correlator:
    first: str
    second: str
    site: int
    connected: bool

    @property
    def pair(self) -> tuple[str, str]:
        return self.first, self.second

    @property
    def place(self) -> dict[str, Any]:
        return {"site": self.site, "connected": self.connected}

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
    names = operator_names.split(re.sub(r"[\s,]", "", text))
    if names is None or len(names) != 2:
        raise InputError(
            f"--operators takes two of {operator_names.LISTED}, such as ZZ, +- or SzSz, "
            f"not {reprlib.repr(text)}"
        )
    return names[0], names[1]


@dataclass(frozen=True)
class _Options(StateOptions):
    """Here `--max-distance` counts sites, unless it limits `--polish`."""

    max_distance: Annotated[
        str | None,
        Option(
            metavar="NUMBER",
            help="Give only the exact values up to this many sites from i. With --polish, it is instead how "
            "far a root may move, in momentum.",
        ),
    ] = None
    reach: ClassVar[int | None] = None

    def __post_init__(self) -> None:
        if self.max_distance is not None and not self.polish:
            if not re.fullmatch(r"[0-9]{1,15}", self.max_distance):
                raise InputError(
                    "without --polish, --max-distance is a number of sites, such as 4, and not "
                    + reprlib.repr(self.max_distance)
                )
            vars(self).update(reach=int(self.max_distance), max_distance=None)
        super().__post_init__()


class _Curve(NamedTuple):
    """The values, what the summary and the title say of their route, and their checks."""

    values: "NDArray[Any]"
    route: dict[str, Any]
    checks: list["Check"]
    remark: str = ""
    errors: "NDArray[Any] | None" = None
    first_site: int = 0


def correlate(
    options: _Options,
    operators: Annotated[
        str, Option(metavar="AB", help=f"Two of {operator_names.LISTED}, such as XX, +- or SzSz.")
    ] = "ZZ",
    site: Annotated[int, Option(metavar="I", help="The site i of the first operator, counted from 0.")] = 0,
    connected: Annotated[bool, Option("--connected", help="Subtract <A_i><B_j>.")] = False,
    max_bond: truncation.MaxBond = None,
    save: truncation.Save = None,
    tolerance: Annotated[
        str | None,
        Option(
            metavar="NUMBER",
            help=f"The largest error of a sum over states, by default {_DEFAULT_TOLERANCE:g}. With "
            "--max-bond, the largest measured error of the truncation, by default 1e-3.",
        ),
    ] = None,
    time_limit: Annotated[
        str | None, Option(metavar="SECONDS", help="When to give up a sum over states. By default 600.")
    ] = None,
    *,
    destinations: Destinations,
) -> None:
    """Compute the correlator <A_i B_j> for every site j.

    Up to about 14 magnons it is exact, and up to about 16 for an eigenstate of a long ring with real roots.
    Beyond that, such a state is exact at short distances, and is otherwise a sum over states, with a
    guaranteed bound on its error.

    \b
    For example:
      bethe-mps correlate -N 1000 -M 8 --delta 0.5 --output zz.csv --plot zz.png
      bethe-mps correlate -N 40 --delta 1 --momenta -0.4 1+0.1i --operators +-
      bethe-mps correlate -N 100 -M 50 --delta 1 --plot zz.png
      bethe-mps correlate -N 1000 -M 500 --delta 1 --max-distance 4
    """
    correlator = _Correlator(*operator_pair(operators), site, connected)
    given = {"tolerance": tolerance, "time_limit": time_limit}
    limits: dict[str, Any] = {
        name: parsing.real(text, "--" + name.replace("_", "-"))
        for name, text in given.items()
        if text is not None
    }
    if options.reach is not None and (limits or max_bond is not None):
        raise InputError("--max-distance is exact: leave out --tolerance, --time-limit and --max-bond")
    if max_bond is not None:
        if time_limit is not None:
            raise InputError("--time-limit is for a sum over states: leave it out, or leave out --max-bond")
        limits["max_bond"] = arguments.integer(max_bond, "--max-bond", 1)
    truncation.check_save(save, max_bond)
    with terminal.progress_bars():
        report = _report(options, correlator, limits, save)
    destinations.deliver(report)
    truncation.announce(save)
    if report.summary.get("interrupted"):
        terminal.say("\nInterrupted. The errors hold, but may be above the tolerance.", "yellow")
        raise KeyboardInterrupt


def _exact(state: "BetheState", correlator: _Correlator) -> _Curve:
    from .. import checks
    from ..state import curve_route, has_closed_form

    curve = state.correlation(*correlator.pair, **correlator.place)
    passed = checks.of_roots(state) if has_closed_form(state) else checks.of_state(state)
    passed += checks.of_curve(state, curve, *correlator.pair, **correlator.place)
    return _Curve(curve, {"route": curve_route(state)}, passed)


def _near(state: "BetheState", correlator: _Correlator, reach: int) -> _Curve:
    from .. import checks

    curve = state.correlation(*correlator.pair, **correlator.place, max_distance=reach)
    return _Curve(curve, {"max_distance": reach}, checks.of_roots(state), first_site=correlator.site)


def _bounded(state: "BetheState", correlator: _Correlator, limits: dict[str, Any]) -> _Curve:
    from .. import checks
    from ..dynamics.bounded import bounded_correlation, checks_of

    limits = {"tolerance": _DEFAULT_TOLERANCE} | limits
    curve = bounded_correlation(state, correlator.first, correlator.second, **correlator.place, **limits)
    route = {
        "route": "exact" if curve.is_exact.all() else "sum over states",
        "tolerance": limits["tolerance"],
        "largest_error": float(curve.errors.max()),
        "states_summed": curve.n_states,
    } | ({"interrupted": True} if curve.is_interrupted else {})
    remark = ", with a guaranteed bound on each error"
    return _Curve(curve.values, route, [*checks.of_roots(state), *checks_of(curve)], remark, curve.errors)


def _truncated(
    state: "BetheState | CompressedState",
    correlator: _Correlator,
    reach: int | None,
    limits: dict[str, Any],
    save: Path | None,
) -> _Curve:
    if "time_limit" in limits:
        raise InputError("--time-limit is for a sum over states, and --state is compressed: leave it out")
    truncated, route, passed = truncation.prepared(
        state, limits.get("max_bond"), limits.get("tolerance"), save
    )
    curve = truncated.correlation(*correlator.pair, **correlator.place, max_distance=reach)
    return _Curve(curve, route, passed, truncation.REMARK, first_site=0 if reach is None else correlator.site)


def _curve(state: "BetheState", correlator: _Correlator, reach: int | None, limits: dict[str, Any]) -> _Curve:
    """With no flag that says otherwise, the curve is exact wherever that is within reach."""
    from ..dynamics.channels import is_searchable
    from ..state import curve_seconds

    if reach is not None:
        return _near(state, correlator, reach)
    is_slow = len(state.momenta) > _MOST_ROOTS and is_searchable(state) and curve_seconds(state) > _PATIENCE
    if not limits and not is_slow:
        try:
            return _exact(state, correlator)
        except (PrecisionError, TooLargeError):
            if not is_searchable(state) or len(state.momenta) <= _FEW_ROOTS:
                raise
    return _bounded(state, correlator, limits)


def _report(options: _Options, correlator: _Correlator, limits: dict[str, Any], save: Path | None) -> Report:
    state = options.any_state()
    arguments.integer(correlator.site, "--site", 0, state.n_sites - 1)

    import numpy as np

    from ..state import BetheState

    if isinstance(state, BetheState) and "max_bond" not in limits:
        curve = _curve(state, correlator, options.reach, limits)
    else:
        curve = _truncated(state, correlator, options.reach, limits, save)
    sites = curve.first_site + np.arange(len(curve.values))
    details = {}
    if isinstance(state, BetheState):
        details = {"momenta": state.momenta, "spin_flipped": np.array(state.is_flipped)}
        if state.quantum_numbers is not None:
            details["quantum_numbers"] = np.asarray(state.quantum_numbers)
    return Report(
        title=correlator.formula() + curve.remark,
        summary=options.describe(state)
        | {"operators": correlator.first + correlator.second, **correlator.place, **curve.route},
        columns={"site": sites % state.n_sites, "correlation": curve.values}
        | ({} if curve.errors is None else {"error": curve.errors}),
        checks=curve.checks,
        draw=partial(_draw, correlator, sites, curve),
        details=details,
        draw_beside=None if curve.errors is None else partial(_draw_farthest, correlator, sites, curve),
    )


def _draw_farthest(correlator: _Correlator, sites: "NDArray[Any]", curve: _Curve, axes: "Axes") -> None:
    """The sites opposite the first operator, where the values are small enough for the bound to show."""
    assert curve.errors is not None
    middle = (correlator.site + len(sites) // 2) % len(sites)
    shown = slice(max(0, middle - _MAGNIFIED), middle + _MAGNIFIED + 1)
    plots.draw_curve(axes, sites[shown], curve.values[shown])
    plots.draw_bound(axes, sites[shown], curve.values[shown], curve.errors[shown])
    axes.margins(y=0.25)
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("site $j$, magnified")


def _draw(correlator: _Correlator, sites: "NDArray[Any]", curve: _Curve, axes: "Axes") -> None:
    import numpy as np

    # The product on one site can lie so far from the rest as to flatten the curve. Then it is only quoted.
    values, own = curve.values.copy(), correlator.site - curve.first_site
    on_site, others = values[own], np.delete(values, own)
    label = "site $j$"
    if len(others) and abs(on_site - others.mean()) > 4 * abs(others - others.mean()).max() > 1e-10:
        values[own] *= np.nan
        value = np.real_if_close(np.round(on_site, 10)).item()
        label += f"   (off the scale: {value:.6g} at $j$ = {correlator.site})"
    plots.draw_curve(axes, sites, values)
    if curve.errors is not None:
        plots.draw_bound(axes, sites, values, curve.errors)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=label, ylabel=correlator.formula(mathtext=True))
