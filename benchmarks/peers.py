"""What a user would do without guardq. Each function builds its matrices, then returns the call to time."""

from collections.abc import Callable

import mpmath
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from guardq import Chain, Model

Measures = dict[str, float]


def _blocks(model: Model) -> tuple[sparse.csr_array, ...]:
    """Per level: joining the orbit, moving between phases, and the retrials of one call. No diagonals."""
    c, phases = model.channels, np.arange(model.channels + 1)
    handover, fresh, open_to_all = (float(model.handover_rate), float(model.fresh_rate), phases < c - model.guards)
    up = sparse.diags_array(np.where(open_to_all, 0, fresh) + np.where(phases == c, handover, 0))
    births = np.where(open_to_all, handover + fresh, handover)[:-1]
    across = sparse.diags_array([births, phases[1:] * float(model.service_rate)], offsets=[1, -1])
    return up.tocsr(), across.tocsr(), sparse.eye_array(c + 1, k=1).tocsr() * float(model.retrial_rate)


def _measures(model: Model, joint: np.ndarray) -> Measures:
    busy = joint.sum(axis=0) / joint.sum()
    return {
        "handover_blocking": busy[-1],
        "fresh_blocking": busy[model.channels - model.guards :].sum(),
        "mean_orbit": joint.sum(axis=1) @ np.arange(len(joint)) / joint.sum(),
    }


def _generator(model: Model, top: int) -> sparse.csr_array:
    up, across, retrial = _blocks(model)
    rates = (
        sparse.kron(sparse.eye_array(top + 1, k=1), up)
        + sparse.kron(sparse.eye_array(top + 1), across)
        + sparse.kron(sparse.diags_array(np.arange(1.0, top + 1), offsets=-1), retrial)
    )
    return rates - sparse.diags_array(rates.sum(axis=1))


def _stationary(model: Model, top: int) -> Callable[[], np.ndarray]:
    """One likely state is pinned to 1. That is much faster than a dense row of ones for the total mass."""
    transposed = _generator(model, top).T.tocsc()
    pinned = int(model.load * model.channels)
    others = np.delete(np.arange(transposed.shape[0]), pinned)
    matrix, side = transposed[others][:, others].tocsc(), -transposed[others][:, [pinned]].toarray().ravel()
    return lambda: np.insert(spsolve(matrix, side), pinned, 1).reshape(top + 1, -1)


def scipy_solver(model: Model, top: int) -> Callable[[], Measures]:
    solve = _stationary(model, top)
    return lambda: _measures(model, solve())


def scipy_wait(model: Model, top: int, times: np.ndarray) -> Callable[[], np.ndarray]:
    """P(W > t) at evenly spaced times, on the chain of a tagged call. Where it starts is found for free."""
    up, _, retrial = _blocks(model)
    joint = _stationary(model, top)()
    start = (joint * up.diagonal()).ravel() / joint.sum() / float(model.arrival_rate)
    tagged = (_generator(model, top) - sparse.diags_array(np.tile(retrial.sum(axis=1), top + 1))).T.tocsr()
    return lambda: expm_multiply(tagged, start, start=0, stop=times[-1], num=len(times) + 1)[1:].sum(axis=1)


def _line(up: np.ndarray, across: np.ndarray, retrial: np.ndarray, top: int) -> Callable[[], np.ndarray]:
    from line_solver.api.mam.ldqbd import ldqbd

    downs = [level * retrial for level in range(top + 1)]
    locals_ = [across - np.diag((up + across + down).sum(axis=1)) for down in downs[:top]]
    locals_.append(across - np.diag((across + downs[top]).sum(axis=1)))
    return lambda: np.array([np.ravel(row) for row in ldqbd([up] * top, locals_, downs[1:]).pi_cells])


def line_solver(model: Model, top: int) -> Callable[[], Measures]:
    solve = _line(*(block.toarray() for block in _blocks(model)), top)
    return lambda: _measures(model, solve())


def line_chain(chain: Chain, top: int) -> Callable[[], np.ndarray]:
    """The joint law of a chain whose moves down are in proportion to the level, and whose others are constant."""
    blocks = np.zeros((3, len(chain.phases), len(chain.phases)))
    for step in chain.steps:
        blocks[1 - step.step, step.source, step.target] += float(step.rate.at(1))
    return _line(*blocks, top)


def dense_mpmath_step(model: Model, level: int, digits: int) -> Callable[[], object]:
    """One level of the continued fraction, by inverting the whole matrix."""
    context = mpmath.MPContext()
    context.dps = digits
    up, across, retrial = (block.toarray() for block in _blocks(model))
    local = across - np.diag((up + across + level * retrial).sum(axis=1))
    q0, q1, q2 = (context.matrix(block.tolist()) for block in (up, local, (level + 1) * retrial))
    above = -q0 * context.inverse(q1)
    return lambda: -q0 * context.inverse(q1 + above * q2)
