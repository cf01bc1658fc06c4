"""The dense Kalman filter and smoother, in the notation of Durbin and Koopman (2012).

The state's mean is a matrix A: its columns are the responses to the initial states with a flat
prior, δ, and last to the data. Each result is then averaged over δ's posterior.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlm.arrays import Bools, Floats


class Matrices(NamedTuple):
    T: Floats  # these four have time as their first axis, of length 1 if they are constant
    Z: Floats
    Q: Floats
    H: Floats
    a: Floats
    P: Floats
    flat: Bools
    push: Floats  # the control's effect


class Filtered(NamedTuple):
    """Each has time as its first axis."""

    mean: Floats  # of the state, given the data up to and including the epoch
    covariance: Floats
    predicted_mean: Floats  # given the data before it
    predicted_cov: Floats
    observation_mean: Floats  # likewise
    observation_cov: Floats
    gain: Floats  # from the prediction's error to the state, with δ known
    loglik: float


class Smoothed(NamedTuple):
    """Given all the data. Each has time as its first axis."""

    mean: Floats
    covariance: Floats
    state_disturbance: Floats  # η, which leads to the next epoch
    state_disturbance_cov: Floats
    obs_disturbance: Floats  # ε
    obs_disturbance_cov: Floats


class _Step(NamedTuple):
    A: Floats
    P: Floats
    V: Floats  # the innovations of every column
    precision: Floats  # F⁻¹, zero for what is missing
    K: Floats
    S: Floats  # the normal equations, up to and including this epoch
    log_det: float


def at(stack: Floats, t: int) -> Floats:
    return stack[t if len(stack) > 1 else 0]


def _forward(model: Matrices, y: Floats) -> Iterator[_Step]:
    A = np.column_stack([np.eye(len(model.a))[:, model.flat], model.a])
    P, S = model.P, np.zeros((A.shape[1], A.shape[1]))
    for t, row in enumerate(y):
        Z, T, seen = at(model.Z, t), at(model.T, t), np.isfinite(row)
        V = -Z @ A
        V[:, -1] += np.where(seen, row, 0)
        F = (Z @ P @ Z.T + at(model.H, t))[np.ix_(seen, seen)]
        sign, log_det = np.linalg.slogdet(F)
        if sign <= 0:
            raise ValueError(
                f"The observation at epoch {t} has no variance; add obs_cov or initial_cov."
            )
        precision = np.zeros((len(row), len(row)))
        precision[np.ix_(seen, seen)] = np.linalg.inv(F)
        K = P @ Z.T @ precision
        S = S + V.T @ precision @ V
        yield _Step(A, P, V, precision, K, S, log_det)
        A = T @ (A + K @ V)
        A[:, -1] += model.push[t]
        P = T @ (P - K @ Z @ P) @ T.T + at(model.Q, t)
        P = (P + P.T) / 2


class _Flat:
    """δ's posterior from the normal equations S."""

    def __init__(self, S: Floats) -> None:
        self.sizes = np.sqrt(np.where(np.diag(S)[:-1] > 0, np.diag(S)[:-1], 1.0))
        roots, axes = np.linalg.eigh(S[:-1, :-1] / np.outer(self.sizes, self.sizes))
        known = roots > 1e-12
        self.unknown = axes[:, ~known]
        self.root = axes[:, known] / np.sqrt(roots[known]) / self.sizes[:, None]
        self.mean = np.append(-self.root @ (self.root.T @ S[:-1, -1]), 1.0)
        self.log_det = np.log(roots[known]).sum() + 2 * np.log(self.sizes).sum()

    def average(self, A: Floats, P: Floats) -> tuple[Floats, Floats]:
        scaled = A[:, :-1] / self.sizes
        open_ = np.linalg.norm(scaled @ self.unknown, axis=1) > 1e-6 * np.linalg.norm(
            scaled, axis=1
        )
        blank, loadings = np.where(open_, np.nan, 0.0), A[:, :-1] @ self.root
        return A @ self.mean + blank, P + loadings @ loadings.T + blank + blank[:, None]


def run_filter(model: Matrices, y: Floats) -> Filtered:
    rows, log_det = [], 0.0
    before = _Flat(np.zeros((model.flat.sum() + 1,) * 2))
    for t, step in enumerate(_forward(model, y)):
        Z, after = at(model.Z, t), _Flat(step.S)
        rows.append(
            (
                *after.average(step.A + step.K @ step.V, step.P - step.K @ Z @ step.P),
                *before.average(step.A, step.P),
                *before.average(Z @ step.A, Z @ step.P @ Z.T + at(model.H, t)),
                step.K,
            )
        )
        before, log_det = after, log_det + step.log_det
    squares = step.S[-1] @ before.mean
    loglik = -(np.isfinite(y).sum() * np.log(2 * np.pi) + log_det + before.log_det + squares) / 2
    return Filtered._make([*map(np.array, zip(*rows, strict=True)), float(loglik)])


def run_smoother(model: Matrices, y: Floats) -> Smoothed:
    steps = list(_forward(model, y))
    flat, rows = _Flat(steps[-1].S), []
    r, N = np.zeros_like(steps[0].A), np.zeros_like(model.P)
    for t, (A, P, V, precision, K, *_) in reversed(list(enumerate(steps))):
        T, Z, Q, H = (at(stack, t) for stack in (model.T, model.Z, model.Q, model.H))
        shock = flat.average(Q @ r, Q - Q @ N @ Q)
        r, N = T.T @ r, T.T @ N @ T
        u, D = precision @ V - K.T @ r, precision + K.T @ N @ K
        L = np.eye(len(P)) - K @ Z
        r, N = r + Z.T @ u, Z.T @ precision @ Z + L.T @ N @ L
        state = flat.average(A + P @ r, P - P @ N @ P)
        rows.append((*state, *shock, *flat.average(H @ u, H - H @ D @ H)))
    return Smoothed._make(map(np.array, zip(*rows[::-1], strict=True)))
