"""`bethe-mps energy`: the energy of a chain from measured counts."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from ..runtime import arguments
from . import terminal
from .destinations import Destinations
from .report import Report
from .state_options import ChainOptions, describe_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def energy(
    options: ChainOptions,
    counts_x: Annotated[Path, Option(metavar="FILE", help="The JSON counts of circuit --basis X.")],
    counts_y: Annotated[Path, Option(metavar="FILE", help="Those of --basis Y.")],
    counts_z: Annotated[Path, Option(metavar="FILE", help="Those of --basis Z.")],
    counts_xy: Annotated[Path | None, Option(metavar="FILE", help="For a twist: of --basis XY.")] = None,
    counts_yx: Annotated[Path | None, Option(metavar="FILE", help="For a twist: of --basis YX.")] = None,
    bit_order: Annotated[
        Literal["little", "big"] | None,
        Option(help="By default site 0 is the rightmost bit of a string, as in Qiskit."),
    ] = None,
    magnons: Annotated[
        int | None, Option("--magnons", "-M", metavar="M", help="The number of down spins to expect.")
    ] = None,
    post_select: Annotated[
        bool, Option("--post-select", help="In the Z basis, use only the shots that have M magnons.")
    ] = False,
    *,
    destinations: Destinations,
) -> None:
    """Estimate the energy, and its error, from measured counts.

    The table has the part of the energy that each basis gives. The error covers shot noise alone.

    \b
    For example:
      bethe-mps energy -N 12 --delta 0.5 --counts-x x.json --counts-y y.json --counts-z z.json
    """
    chain = options.chain()
    if magnons is not None:
        arguments.integer(magnons, "--magnons", 0, chain.n_sites)

    import numpy as np

    from ..comparison import measured_energy

    files = {"X": counts_x, "Y": counts_y, "Z": counts_z, "XY": counts_xy, "YX": counts_yx}
    counts = {basis: path for basis, path in files.items() if path is not None}
    result = measured_energy(chain, counts, bit_order=bit_order, n_magnons=magnons, post_select=post_select)
    values, errors, shots = map(np.array, zip(*result.parts.values(), strict=True))

    def draw(axes: "Axes") -> None:
        axes.bar(list(result.parts), values, yerr=errors, capsize=4)
        axes.set(xlabel="basis", ylabel="part of the energy")

    summary = {"sites": chain.n_sites, **describe_chain(chain)}
    if magnons is not None:
        summary |= {"magnons": magnons, "share_outside_sector": result.share_outside}
    destinations.deliver(
        Report(
            title="The energy, by basis",
            summary=summary | {"post_selected": post_select, "energy": result.value, "error": result.error},
            columns={
                "basis": np.array(list(result.parts)),
                "energy": values,
                "error": errors,
                "shots": shots,
            },
            checks=[],
            draw=draw,
            details={"notes": np.array(result.notes)},
        )
    )
    for note in result.notes:
        terminal.say(note)
