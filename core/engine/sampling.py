"""Draws of the uncertain parameters.

Each parameter has a stream of its own, keyed by the seed and its name, and takes from it in
order. So its draws depend on neither the other parameters nor the number of runs. The streams
are `RandomState`s, whose algorithms NumPy has frozen, so that a link keeps its numbers.
"""

import hashlib
from collections import defaultdict

import numpy as np
from numpy.random import PCG64, RandomState

from core.engine.threads import mapped
from core.model.distributions import Dirichlet, Normal
from core.model.functions import Array
from core.model.model import Model
from core.model.problems import InputError

_DRAWS_WORTH_THREADS = 50_000


def _stream(seed: int, name: str) -> RandomState:
    digest = hashlib.sha256(f"{seed}:{name}".encode()).digest()
    return RandomState(PCG64(int.from_bytes(digest[:16], "big")))


def sample(model: Model, seed: int) -> Array:
    """(parameters, runs), in the order of `model.uncertain`."""
    runs, uncertain = model.settings.n_sim, model.uncertain
    for name, values in model.draws.items():
        if len(values) < runs:
            raise InputError(
                f"PSA runs (n_sim): {runs:,} runs are more than the {len(values):,} draws of "
                f"{model.parameters[name].name}. Ask for at most {len(values):,}."
            )
    draws = np.empty((len(uncertain), runs))
    rows = dict(zip(uncertain, draws, strict=True))
    correlated = {
        n: d for n in model.correlation.names if isinstance(d := uncertain.get(n), Normal)
    }

    def draw(name: str) -> None:
        with np.errstate(all="ignore"):  # the engine reports a draw that overflows
            rows[name][:] = uncertain[name].draw(_stream(seed, name), runs)

    alone = [name for name in uncertain if name not in correlated]
    list(mapped(draw, alone, draws.size > _DRAWS_WORTH_THREADS))
    with np.errstate(all="ignore"):
        _correlate(model, seed, correlated, rows)
        _share_out(model, rows)
    return draws


def _correlate(model: Model, seed: int, normals: dict[str, Normal], rows: dict[str, Array]) -> None:
    if not normals:
        return
    # The symmetric root exists for a singular matrix too, and favours no order of the names.
    eigenvalues, vectors = np.linalg.eigh(model.correlation.matrix)
    root = vectors * np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0.0)) @ vectors.T
    names = model.correlation.names
    for name in normals:
        rows[name][:] = 0.0
    for source, weights in zip(names, root, strict=True):
        z = _stream(seed, source).standard_normal(model.settings.n_sim)
        for name, weight in zip(names, weights, strict=True):
            if name in normals:
                rows[name] += weight * z
    for name, normal in normals.items():
        rows[name][:] = normal.from_standard(rows[name])


def _share_out(model: Model, rows: dict[str, Array]) -> None:
    """Independent gammas over their sum are Dirichlet."""
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    for name, distribution in sorted(model.uncertain.items()):
        if isinstance(distribution, Dirichlet):
            groups[distribution.group][name] = distribution.total
    for members in groups.values():
        whole = sum(rows[name] for name in members)
        for name, total in members.items():
            rows[name][:] = rows[name] / whole * total
