"""The dense Kalman filter and smoother, in the notation of Durbin and Koopman (2012).

The state's mean is a matrix A: its columns are the responses to the initial states with a flat
prior, δ, and last to the data. Each result is then averaged over δ's posterior.
"""

from collections.abc import Iterator, Sequence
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
    """What `StateSpace.filter` returns. Each array has time as its first axis.

    `mean` and `covariance` describe the state given the data up to and including each epoch.
    `predicted_mean` and `predicted_cov` describe it given the data before the epoch, and
    `observation_mean` and `observation_cov` do so for the observations. `gain` leads from the
    error of a prediction to the state. `loglik` is the exact diffuse log likelihood.
    """

    mean: Floats
    covariance: Floats
    predicted_mean: Floats
    predicted_cov: Floats
    observation_mean: Floats
    observation_cov: Floats
    gain: Floats
    loglik: float


class Smoothed(NamedTuple):
    """What `StateSpace.smooth` returns, given all the data. Time is each array's first axis.

    `mean` and `covariance` describe the state. `state_disturbance` is the mean of η, which leads
    to the next epoch, and `obs_disturbance` that of ε; each has its covariance beside it.
    """

    mean: Floats
    covariance: Floats
    state_disturbance: Floats
    state_disturbance_cov: Floats
    obs_disturbance: Floats
    obs_disturbance_cov: Floats


class _Step(NamedTuple):
    A: Floats
    P: Floats
    V: Floats  # the innovations of every column
    precision: Floats  # F⁻¹, zero for what is missing
    K: Floats
    S: Floats  # the normal equations, up to and including this epoch
    log_det: Floats


def at(stack: Floats, t: int) -> Floats:
    return stack[t if len(stack) > 1 else 0]


def stacked(models: Sequence[Matrices]) -> Matrices:
    """Join models of one shape into a batch, whose axis comes after time."""
    T, Z, Q, H, a, P, flat, push = map(np.stack, zip(*models, strict=True))
    if (flat != flat[0]).any():
        raise ValueError("Which states are flat must not depend on the parameters.")
    T, Z, Q, H, push = (each.swapaxes(0, 1) for each in (T, Z, Q, H, push))
    return Matrices(T=T, Z=Z, Q=Q, H=H, a=a, P=P, flat=flat[0], push=push)


def _forward(model: Matrices, y: Floats) -> Iterator[_Step]:
    """Filter one model or a batch. `log_det` is NaN where an observation has no variance."""
    unit = np.eye(len(model.flat))[:, model.flat]
    batch = model.a.shape[:-1]
    A = np.concatenate([np.broadcast_to(unit, batch + unit.shape), model.a[..., None]], axis=-1)
    P, S = model.P, np.zeros((*batch, A.shape[-1], A.shape[-1]))
    identity = np.eye(y.shape[-1])
    for t, row in enumerate(y):
        Z, T, seen = at(model.Z, t), at(model.T, t), np.isfinite(row)
        V = -Z @ A
        V[..., -1] += np.where(seen, row, 0)
        # A missing observation gets a unit variance of its own, and then no precision.
        both_seen = seen[..., :, None] & seen[..., None, :]
        F = np.where(both_seen, Z @ P @ Z.mT + at(model.H, t), identity)
        sign, log_det = np.linalg.slogdet(F)
        usable = (sign > 0) & np.isfinite(log_det)
        precision = np.linalg.inv(np.where(usable[..., None, None], F, identity)) * both_seen
        K = P @ Z.mT @ precision
        S = S + V.mT @ precision @ V
        yield _Step(A, P, V, precision, K, S, np.where(usable, log_det, np.nan))
        A = T @ (A + K @ V)
        A[..., -1] += model.push[t]
        P = T @ (P - K @ Z @ P) @ T.mT + at(model.Q, t)
        P = (P + P.mT) / 2


def _checked_forward(model: Matrices, y: Floats) -> Iterator[_Step]:
    for t, step in enumerate(_forward(model, y)):
        if np.isnan(step.log_det).any():
            raise ValueError(
                f"The observation at epoch {t} has no variance; add obs_cov or initial_cov."
            )
        yield step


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

    def blanks(self, A: Floats) -> Floats:
        """Return NaN for each row of A that the data leave undetermined, and 0 for the others."""
        scaled = A[..., :-1] / self.sizes
        undetermined = np.linalg.norm(scaled @ self.unknown, axis=-1)
        return np.where(undetermined > 1e-6 * np.linalg.norm(scaled, axis=-1), np.nan, 0.0)

    def average(self, A: Floats, P: Floats) -> tuple[Floats, Floats]:
        """Return a mean and covariance that include δ's uncertainty."""
        blank, loadings = self.blanks(A), A[:, :-1] @ self.root
        return A @ self.mean + blank, P + loadings @ loadings.T + blank + blank[:, None]


def _loglik(S: Floats, log_det: float, y: Floats) -> float:
    flat = _Flat(S)
    constant = np.isfinite(y).sum() * np.log(2 * np.pi)
    return float(-(constant + log_det + flat.log_det + S[-1] @ flat.mean) / 2)


def batch_loglik(models: Matrices, y: Floats) -> Floats:
    """Return the log likelihood of each model of a batch; minus infinity where it has none."""
    log_dets = np.zeros(len(models.a))
    with np.errstate(all="ignore"):
        for step in _forward(models, y):
            log_dets += step.log_det
    return np.array(
        [
            _loglik(S, log_det, y) if np.isfinite(S.sum() + log_det) else -np.inf
            for S, log_det in zip(step.S, log_dets, strict=True)
        ]
    )


def batch_means(models: Matrices, y: Floats) -> Floats:
    """Return the smoothed states, (epoch, model, state), given `y` as (epoch, model, series)."""
    steps = list(_checked_forward(models, y))
    r, columns = np.zeros_like(steps[0].A), []
    for t, (A, P, V, precision, K, *_) in reversed(list(enumerate(steps))):
        r = at(models.T, t).mT @ r
        r = r + at(models.Z, t).mT @ (precision @ V - K.mT @ r)
        columns.append(A + P @ r)
    by_model = zip(map(_Flat, steps[-1].S), np.stack(columns[::-1], axis=1), strict=True)
    return np.stack([A @ flat.mean + flat.blanks(A) for flat, A in by_model], axis=1)


def run_filter(model: Matrices, y: Floats) -> Filtered:
    rows, log_det = [], 0.0
    before = _Flat(np.zeros((model.flat.sum() + 1,) * 2))
    for t, step in enumerate(_checked_forward(model, y)):
        Z, after = at(model.Z, t), _Flat(step.S)
        rows.append(
            (
                *after.average(step.A + step.K @ step.V, step.P - step.K @ Z @ step.P),
                *before.average(step.A, step.P),
                *before.average(Z @ step.A, Z @ step.P @ Z.T + at(model.H, t)),
                step.K,
            )
        )
        before, log_det = after, log_det + float(step.log_det)
    loglik = _loglik(step.S, log_det, y)
    return Filtered._make([*map(np.array, zip(*rows, strict=True)), loglik])


def run_smoother(model: Matrices, y: Floats) -> Smoothed:
    steps = list(_checked_forward(model, y))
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
