"""The library against its peers. Each job runs at its full size, or at a `quick` one that only tries it."""

import math
from itertools import islice

import numpy as np

from bethe_mps import tensors

from . import peers, solvers
from .harness import (
    DELTA,
    Result,
    best_peer_time,
    best_time,
    count,
    duration,
    ground_state,
    require_agreement,
    size,
    speedup,
    warm_time,
    zz_curve,
)


def sweeps(*, quick: bool) -> Result:
    """The curve, against environment sweeps over the quimb MPS, dense and in U(1) blocks."""
    n_sites, n_magnons = (31, 5) if quick else (200, 10)
    ours = warm_time(lambda: zz_curve(n_sites, n_magnons))
    ground_state(8, 2).to_quimb(symmetric=True)
    making, mps = best_time(lambda: ground_state(n_sites, n_magnons).to_quimb(symmetric=True), repeats=1)
    half = n_sites // 2 + 1

    blocks = [peers.block_site(mps, site) for site in range(half)]
    blocked = best_peer_time(lambda: peers.whole_ring(peers.block_sweep(blocks), n_sites), repeats=2)
    block_error = require_agreement(ours.answer, blocked.answer)

    # The whole dense MPS would take gigabytes. From site M on, every step costs the same.
    reached = n_magnons + 1
    start, environment = peers.dense_sweep(peers.dense_site(mps, site) for site in range(reached))
    bulk = peers.dense_site(mps, reached)
    step = best_peer_time(lambda: peers.dense_step(environment, bulk))
    dense_error = require_agreement(ours.answer[: reached + 1], [*start, step.answer[1]])
    bonds = np.array(mps.bond_sizes()[:half], dtype=float)
    n_steps = (bonds[:-1] * bonds[1:] * (bonds[:-1] + bonds[1:])).sum() / (2 * len(bulk) ** 3)

    dense_job = f"{size(n_sites, n_magnons)}, against a sweep over the dense quimb MPS (scaled)"
    block_job = f"{size(n_sites, n_magnons)}, against a sweep over U(1) blocks"
    return Result(
        [
            speedup(dense_job, ours.seconds, step.seconds * n_steps, at_least=500, headline=True),
            speedup(block_job, ours.seconds, blocked.seconds, at_least=20, headline=True),
            *(
                speedup(
                    f"{job}, the making of the MPS included", ours.seconds, seconds + making, headline=True
                )
                for job, seconds in ((dense_job, step.seconds * n_steps), (block_job, blocked.seconds))
            ),
        ],
        "Both peers are given the complex right-canonical MPS for free, so they need no right environments; "
        f"solving and making it adds {duration(making)} where a row says so. Our times include everything. "
        "They sweep half of the ring and reflect the curve, as we do. The block sweep is timed whole, and "
        f"agrees to {block_error:.0e}. The dense one, of bond {len(bulk)}, is timed on one bulk site and "
        f"scaled by operation count to {n_steps:.0f} such steps; its first {reached + 1} values agree to "
        f"{dense_error:.0e}.",
    )


def dmrg(*, quick: bool) -> Result:
    """The curve, against TeNPy's DMRG."""
    n_sites, n_magnons = (12, 2) if quick else (100, 6)
    ours, tolerance = warm_time(lambda: zz_curve(n_sites, n_magnons)), 1e-8
    exact = ground_state(n_sites, n_magnons).energy
    run = solvers.dmrg(n_sites, n_magnons, DELTA, exact=exact, tolerance=tolerance)
    # An energy that is right to ε leaves an error of the order of √ε in the state.
    error = require_agreement(ours.answer, run.curve, within=math.sqrt(tolerance))
    job = f"{size(n_sites, n_magnons)}, against TeNPy's DMRG converged to 1e-8"
    return Result(
        [speedup(job, ours.seconds, run.seconds, at_least=1000, headline=True)],
        "Two-site DMRG with U(1), in real numbers, on the folded ring, with a bond that grows to "
        f"{run.bond}. It is told the exact energy, and stops at the first sweep that comes within 1e-8 of "
        f"it: {run.n_sweeps} sweeps. Its curve then agrees to {error:.0e}. It runs on one BLAS thread, and "
        "its time is scaled down if a further sweep is faster on all cores than on one.",
    )


def lanczos(*, quick: bool) -> Result:
    """The curve, against QuSpin's exact diagonalisation."""
    n_sites, n_magnons = (14, 4) if quick else (32, 8)
    ours = warm_time(lambda: zz_curve(n_sites, n_magnons))
    solvers.lanczos(8, 2, DELTA)
    theirs = best_peer_time(lambda: solvers.lanczos(n_sites, n_magnons, DELTA))
    curve, n_states = theirs.answer
    error = require_agreement(ours.answer, curve, within=1e-8)
    job = f"{size(n_sites, n_magnons)}, against QuSpin's Lanczos"
    return Result(
        [speedup(job, ours.seconds, theirs.seconds, at_least=100, headline=True)],
        f"U(1), translation and reflection leave {n_states:,} states. QuSpin builds the basis and the real "
        "sparse matrix, with its checks off, and ARPACK finds the lowest state. The curve is read from the "
        f"basis states with no further operator, and agrees to {error:.0e}.",
    )


def sampling(*, quick: bool) -> Result:
    """Samples and amplitudes, against quimb's own on the dense MPS."""
    n_sites, n_magnons, n_ours, n_theirs = (15, 3, 10**4, 4) if quick else (100, 6, 10**5, 20)
    samples = warm_time(lambda: ground_state(n_sites, n_magnons).sample(n_ours, seed=0))
    sites = np.nonzero(samples.answer)[1].reshape(n_ours, n_magnons)
    amplitudes = warm_time(lambda: ground_state(n_sites, n_magnons).amplitudes(sites))

    state = ground_state(n_sites, n_magnons)
    mps = state.to_quimb(symmetric=False)
    stream = mps.sample(n_ours, seed=0)
    next(stream)  # The first sample also pays for a canonical form.
    drawn = best_peer_time(lambda: list(islice(stream, n_theirs)), repeats=2)
    found = best_peer_time(lambda: [mps.amplitude(row) for row in samples.answer[:n_theirs]])

    ratios = [p / abs(state.amplitude(np.flatnonzero(row).tolist())) ** 2 for row, p in drawn.answer]
    ratios += list(found.answer / amplitudes.answer[:n_theirs])
    error = require_agreement(np.ones(len(ratios)), ratios)
    half = peers.dense_sweep(peers.dense_site(mps, site) for site in range(n_sites // 2 + 1))[0][1:]
    spins = 1 - 2 * samples.answer
    means = (spins[:, :1] * spins[:, 1 : len(half) + 1]).mean(axis=0)
    sigma = np.sqrt((1 - half**2) / n_ours)
    scatter = require_agreement(means / sigma, half / sigma, within=5)

    name, scale = size(n_sites, n_magnons), n_ours / n_theirs
    return Result(
        [
            speedup(
                f"{count(n_ours)} {what}, {name}, against quimb's own (scaled)",
                ours.seconds,
                scale * theirs.seconds,
                at_least=100,
            )
            for what, ours, theirs in (("samples", samples, drawn), ("amplitudes", amplitudes, found))
        ],
        "quimb is given the dense canonical MPS for free. Its `sample` and `amplitude` take one "
        f"configuration at a time, so they are timed on {n_theirs} and scaled. Its amplitudes, and the "
        f"probabilities of its samples, agree to a relative {error:.0e}. The curve estimated from our "
        f"samples is within {scatter:.1f} standard errors of that of the MPS.",
    )


def gates(*, quick: bool) -> Result:
    """Every gate of the circuit, against QR factorisations of dense matrices."""
    n_sites, n_magnons = (11, 4) if quick else (50, 8)
    ours = warm_time(lambda: list(ground_state(n_sites, n_magnons).circuit().gates))
    state = ground_state(n_sites, n_magnons)
    tensor = tensors.lambda_tensor(state.momenta, DELTA).to_dense()
    theirs = best_peer_time(lambda: peers.dense_gates(tensor, n_sites))

    # The gates are not unique, so the states that they prepare are compared.
    (unitaries, start), spins = theirs.answer, state.sample(50, seed=0)
    matrices = [gate.matrix[:, :: 2 if gate.index >= n_magnons else 1] for gate in ours.answer]
    prepared = peers.staircase_amplitudes([*matrices, np.eye(2)], np.eye(2**n_magnons)[-1], spins)
    error = require_agreement(
        np.ones(len(spins)), peers.staircase_amplitudes(unitaries, start, spins) / prepared
    )
    job = f"all the gates, {size(n_sites, n_magnons)}, against QR on dense matrices"
    return Result(
        [speedup(job, ours.seconds, theirs.seconds, at_least=20)],
        "The peer is given Λ for free, and takes one matrix product and one full LAPACK QR for each site. "
        "Both sides complete their gates to unitaries, ours in U(1) blocks. The two circuits' amplitudes on "
        f"{len(spins)} sampled configurations agree to a relative {error:.0e}.",
    )
