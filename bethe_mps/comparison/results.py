"""What a comparison has found."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..files.counts import BIT_ORDERS
from . import plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class _Comparison:
    operators: tuple[str, str]
    site: int
    exact: NDArray[Any]
    agrees: bool
    notes: tuple[str, ...]
    connected: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __bool__(self) -> bool:
        """The value of `agrees`, so that ``assert compare(...)`` fails on a disagreement."""
        return self.agrees

    @property
    def formula(self) -> str:
        """The correlator, as text."""
        first, second = (f"σ{name}" if name in "+-" else name for name in self.operators)
        a, b = f"{first}_{self.site}", f"{second}_j"
        return f"<{a} {b}>" + f" - <{a}><{b}>" * self.connected

    @property
    def _y_label(self) -> str:
        return plot.correlator_label(self.operators, self.site, connected=self.connected)

    def summary(self) -> dict[str, Any]:
        """A dictionary of the figures of the comparison, without its curves."""
        return {"correlator": self.formula, "agrees": self.agrees}

    def __repr__(self) -> str:
        lines = [
            f"{name.replace('_', ' '):22}{format(value, '.12g' if isinstance(value, float) else '')}"
            for name, value in self.summary().items()
        ]
        return "\n  ".join([type(self).__name__, *lines, *self.notes])


@dataclass(frozen=True, repr=False, eq=False)
class CircuitComparison(_Comparison):
    """The result of comparing a simulated circuit with the exact state.

    Attributes
    ----------
    operators, site
        The names of A and B in ⟨A_site B_j⟩, and the site on which A acts. An operator that was given as an
        array is named "A" or "B".
    connected
        Whether ⟨A_site⟩⟨B_j⟩ is subtracted from the curves.
    exact, simulated
        The correlator for every j, from the MPS and from the circuit.
    fidelity
        The squared overlap |⟨MPS|circuit⟩|² of the two states.
    tolerance
        The largest 1 − fidelity that agrees. For an approximate circuit, it follows from the stated fidelity.
    agrees
        Whether 1 − fidelity is within `tolerance`, and the curves are as close as that implies.
    simulator
        The simulator that ran the circuit, "qiskit" or "quimb".
    notes
        Hints at the cause of a disagreement, and where the sites were taken to be if that was in doubt.
    """

    simulated: NDArray[Any]
    fidelity: float
    tolerance: float
    simulator: str

    @property
    def largest_difference(self) -> float:
        """The largest distance between the two curves."""
        return float(abs(self.simulated - self.exact).max())

    def summary(self) -> dict[str, Any]:
        """A dictionary of the figures of the comparison, without its curves."""
        names = ("simulator", "fidelity", "tolerance", "largest_difference")
        return {name: getattr(self, name) for name in names} | super().summary()

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw both curves, and their difference below, on `axes` or in a new pyplot figure."""
        verdict = "agrees" if self.agrees else "DISAGREES"
        label = f"circuit in {self.simulator}: 1 − F = {max(0.0, 1 - self.fidelity):.2g}, {verdict}"
        return plot.draw(axes, self._y_label, self.site, self.exact, self.simulated, None, label)


@dataclass(frozen=True, repr=False, eq=False)
class CountsComparison(_Comparison):
    """The result of comparing measured counts with the exact state.

    Attributes
    ----------
    operators, site
        The names of A and B in ⟨A_site B_j⟩, and the site on which A acts. An operator that was given as an
        array is named "A" or "B".
    connected
        Whether ⟨A_site⟩⟨B_j⟩ is subtracted from the curves.
    exact, measured, errors
        The correlator for every j from the MPS and from the shots, and the standard errors. An error is zero
        only where no outcome could change the value, such as for ZZ on one site.
    n_shots, n_used
        The number of shots, and the number left after any post-selection.
    share_outside
        The share of all shots that have a wrong number of magnons. It is None unless the basis is Z.
    p_value
        An upper bound on the chance that shot noise alone puts the curve so far from the exact one.
    agrees
        Whether `p_value` is at least 0.001, and no shot that was used lies outside the sector.
    basis, bit_order, post_selected
        The options of `compare` with which the counts were read.
    notes
        Hints at the cause of a disagreement, and a warning if this curve cannot reveal a wrong bit order.
    """

    measured: NDArray[np.float64]
    errors: NDArray[np.float64]
    n_shots: int
    n_used: int
    share_outside: float | None
    p_value: float
    basis: str
    bit_order: str
    post_selected: bool

    @property
    def largest_difference(self) -> float:
        """The largest distance between the two curves."""
        return float(abs(self.measured - self.exact).max())

    def summary(self) -> dict[str, Any]:
        """A dictionary of the figures of the comparison, without its curves."""
        return {
            "bit_order": f"{self.bit_order} ({BIT_ORDERS[self.bit_order]})",
            "basis": self.basis,
            "shots": self.n_shots,
            **({} if self.share_outside is None else {"share_outside_sector": self.share_outside}),
            "post_selected": self.post_selected,
            "shots_used": self.n_used,
            "largest_difference": self.largest_difference,
            "p_value": self.p_value,
        } | super().summary()

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw both curves, and their difference below, on `axes` or in a new pyplot figure."""
        label = (
            f"{self.n_used:,} {'post-selected ' if self.post_selected else ''}shots, {self.bit_order}-endian"
        )
        if self.share_outside:
            fate = "dropped" if self.post_selected else "outside the sector"
            label += f", {100 * self.share_outside:.3g}% {fate}"
        return plot.draw(axes, self._y_label, self.site, self.exact, self.measured, self.errors, label)
