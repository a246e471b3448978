"""The ground state's ⟨Z_0 Z_r⟩ from solvers that know nothing of the Bethe ansatz: TeNPy and QuSpin."""

import logging
import time
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import eigsh
from threadpoolctl import threadpool_limits

from .harness import CORES, DisagreementError, best_time
from .peers import Array, whole_ring

_MOST_SWEEPS = 60


class DmrgRun(NamedTuple):
    """What DMRG found, and the work that it took."""

    curve: Array
    n_sweeps: int
    bond: int
    seconds: float


def _engine(n_sites: int, n_magnons: int, delta: float, tolerance: float, max_bond: int) -> Any:
    """The ring is folded, so that no term is long-ranged. A bond of 2^M holds the exact state."""
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
    from tenpy.models.spins import SpinModel
    from tenpy.networks.mps import MPS

    ring = {"lattice": "Chain", "L": n_sites, "bc_x": "periodic", "bc_MPS": "finite", "order": "folded"}
    model = SpinModel({**ring, "S": 0.5, "conserve": "Sz", "Jx": 4.0, "Jy": 4.0, "Jz": 4.0 * delta})
    magnons = {(2 * a + 1) * n_sites // (2 * n_magnons) for a in range(n_magnons)}
    psi = MPS.from_lat_product_state(model.lat, [["down" if j in magnons else "up"] for j in range(n_sites)])
    options = {
        "mixer": True,
        "mixer_params": {"amplitude": 1e-3, "decay": 4.0, "disable_after": 6},
        # Early sweeps are cheap ones: the bond doubles with each.
        "chi_list": {sweep: min(16 << sweep, 2**n_magnons, max_bond) for sweep in range(8)},
        "trunc_params": {"svd_min": tolerance**0.5 / 100},
        "combine": True,
    }
    return TwoSiteDMRGEngine(psi, model, options)


def dmrg(
    n_sites: int,
    n_magnons: int,
    delta: float,
    *,
    exact: float,
    tolerance: float,
    try_threads: bool = True,
    max_bond: int = 2048,
    time_limit: float = np.inf,
) -> DmrgRun:
    """Two-site U(1) DMRG on the ring, in real numbers, until its energy is within `tolerance` of `exact`.

    Knowing the exact energy spares it the sweeps that would confirm convergence. It runs on one BLAS thread.
    With `try_threads`, it is credited with any gain that a further sweep shows on all cores. It starts no
    sweep after `time_limit` seconds.
    """
    import tenpy  # noqa: F401  The import is not timed.

    logging.getLogger("tenpy").setLevel(logging.ERROR)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="tenpy")
        start = time.perf_counter()
        engine, error = _engine(n_sites, n_magnons, delta, tolerance, max_bond), np.inf
        engine.pre_run_initialize()
        while not error <= tolerance and time.perf_counter() - start < time_limit:
            if engine.sweeps >= _MOST_SWEEPS and time_limit == np.inf:
                raise DisagreementError(f"DMRG's energy differs by {error:.1e} after {engine.sweeps} sweeps")
            engine.run_iteration()
            error = abs(engine.sweep_stats["E"][-1] - exact)
        engine.mixer_cleanup()
        psi = engine.psi.copy()
        psi.canonical_form()
        places = engine.model.lat.lat2mps_idx([[site, 0] for site in range(n_sites // 2 + 1)])
        half = 4 * psi.correlation_function("Sz", "Sz", sites1=[0])[0][places]
        seconds, n_sweeps = time.perf_counter() - start, engine.sweeps
        if try_threads and CORES > 1:
            single = best_time(engine.run_iteration, repeats=1).seconds
            with threadpool_limits(CORES):
                seconds *= min(1, best_time(engine.run_iteration, repeats=1).seconds / single)
    return DmrgRun(whole_ring(half.real, n_sites), n_sweeps, int(max(psi.chi)), seconds)


def lanczos(n_sites: int, n_magnons: int, delta: float) -> tuple[Array, int]:
    """The curve and the number of basis states, with U(1), translation and reflection, for even N and M.

    Σ_j Z_j Z_{j+r} is diagonal and the same on a whole orbit, so the curve is read from the representatives.
    """
    from quspin.basis import spin_basis_1d
    from quspin.operators import hamiltonian

    basis = spin_basis_1d(n_sites, Nup=n_magnons, kblock=0, pblock=1, pauli=0)
    if n_sites % 2 or n_magnons % 2:
        raise ValueError("only for even N and M has the ground state zero momentum and even parity")
    terms = [
        [name, [[coupling, j, (j + 1) % n_sites] for j in range(n_sites)]]
        for name, coupling in (("+-", 2.0), ("-+", 2.0), ("zz", 4.0 * delta))
    ]
    unchecked = {"check_symm": False, "check_herm": False, "check_pcon": False}
    matrix = hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked).tocsr()
    start = np.random.default_rng(0).normal(size=basis.Ns)
    weights = eigsh(matrix, k=1, which="SA", v0=start, tol=1e-9)[1][:, 0] ** 2
    states = basis.states.astype(np.uint64)
    turned = ((states << r | states >> (n_sites - r)) & (2**n_sites - 1) for r in range(n_sites))
    unlike = np.array([weights @ np.bitwise_count(states ^ other) for other in turned])
    return 1 - 2 * unlike / n_sites, basis.Ns
