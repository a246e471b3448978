"""Every job by name, in the order of the table."""

from collections.abc import Callable

from . import closed_form, lowest, quimb_blocks, races, scaling, shared_work, short_distance, sums
from .harness import Result

JOBS: dict[str, Callable[..., Result]] = {
    "sweeps": races.sweeps,
    "closed-form": closed_form.closed_form,
    "dmrg": races.dmrg,
    "lanczos": races.lanczos,
    "step": scaling.step,
    "threads": scaling.threads,
    "memory": scaling.memory,
    "expectation": scaling.expectation,
    "short-distance": short_distance.half_filling,
    "lowest": lowest.lowest_levels,
    "shared-work": shared_work.shared_work,
    "sampling": races.sampling,
    "gates": races.gates,
    "quimb-blocks": quimb_blocks.quimb_blocks,
    "cold": scaling.cold,
    "against-sites": scaling.against_sites,
    "against-magnons": scaling.against_magnons,
    "crossover": scaling.crossover,
    "sum-rules": sums.sum_rules,
    "two-spinons": sums.two_spinons,
    "bounded": sums.bounded,
}
