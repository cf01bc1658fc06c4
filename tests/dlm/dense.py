"""Each component as one dense Gaussian vector, from closed forms: no recursion, no shared code."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, null_space, toeplitz
from statsmodels.tsa.arima_process import arma_acovf

import dlm


@dataclass
class Part:
    component: object
    covariance: np.ndarray
    columns: np.ndarray  # with a flat prior


def none(n):
    return np.zeros((n, 0))


def trend(s, order, sigma, sigma_level, form):
    """`s` counts steps from the first epoch."""
    n, early = len(s), np.minimum.outer(s, s)
    if form == "discrete":
        integrate = np.linalg.matrix_power(np.tri(n, k=-1), order + 1)
        smooth = integrate @ integrate.T
    else:  # the integral of (s - u)^k (t - u)^k, by Gauss-Legendre quadrature, which is exact here
        nodes, weights = np.polynomial.legendre.leggauss(order + 1)
        u = early[..., None] * (nodes + 1) / 2
        values = ((s[:, None, None] - u) * (s[None, :, None] - u)) ** order
        smooth = values @ weights * early / 2 / math.factorial(order) ** 2
    columns = np.column_stack([s**k / math.factorial(k) for k in range(order + 1)])
    if order == 0:
        return Part(
            dlm.Trend(0, sigma_level=sigma_level, form=form), sigma_level**2 * early, columns
        )
    component = dlm.Trend(order, sigma, sigma_level, form)
    return Part(component, sigma**2 * smooth + sigma_level**2 * early, columns)


def harmonics(s, period, count, sigma, name="seasonal"):
    covariance, columns = 0, []
    for k in range(1, count + 1):
        w = 2 * np.pi * k / period
        covariance = covariance + sigma**2 * np.minimum.outer(s, s) * np.cos(w * (s[:, None] - s))
        columns += [np.cos(w * s)] if period / k == 2 else [np.cos(w * s), np.sin(w * s)]
    return Part(
        dlm.Harmonics(period, count, sigma, name=name), covariance, np.column_stack(columns)
    )


def dummy(s, seasons, sigma):
    n = len(s)
    sums = np.tri(n) - np.tri(n, k=-seasons)
    response = np.linalg.inv(sums)[:, 1:]
    columns = null_space(sums[seasons - 1 :])
    columns = columns @ np.linalg.inv(
        columns[: seasons - 1]
    )  # the flat prior is on the first effects
    return Part(
        dlm.DummySeasonal(seasons, sigma, name="dummy"), sigma**2 * response @ response.T, columns
    )


def regression(s, x, sigma, name):
    covariance = sigma**2 * np.minimum.outer(s, s) * np.outer(x, x)
    return Part(dlm.Regression(x, name, sigma), covariance, x[:, None])


def step(s, at):
    return Part(dlm.Step(at), 0, (s >= at)[:, None] * 1.0)


def ar1(s, rho, sigma):
    covariance = sigma**2 / (1 - rho**2) * rho ** np.abs(s[:, None] - s)
    return Part(dlm.AR1(rho, sigma), covariance, none(len(s)))


def arma(s, phi, theta, sigma):
    lags = arma_acovf(np.append(1, -np.array(phi)), np.append(1, theta), len(s), sigma**2)
    return Part(dlm.ARMA(phi, theta, sigma), toeplitz(lags), none(len(s)))


def random_walk(s, sigma):
    return Part(dlm.RandomWalk(sigma), sigma**2 * np.minimum.outer(s, s), none(len(s)))


def white(u, kind, value):
    component, sd = {
        "known": (dlm.WhiteNoise("known"), u),
        "unknown": (dlm.WhiteNoise("unknown", value), value + 0 * u),
        "scaled": (dlm.WhiteNoise("scaled", factor=value), value * u),
    }[kind]
    return Part(component, np.diag(sd**2), none(len(u)))


@dataclass
class Case:
    parts: list
    y: np.ndarray
    times: np.ndarray
    uncertainty: np.ndarray

    @property
    def model(self):
        return dlm.Model([part.component for part in self.parts])

    @property
    def data(self):
        return {"y": self.y, "times": self.times, "uncertainty": self.uncertainty, "step": 1.0}

    def _pieces(self):
        seen = np.isfinite(self.y)
        K = sum(part.covariance for part in self.parts)[np.ix_(seen, seen)]
        return seen, K, np.hstack([part.columns for part in self.parts])[seen]

    def loglik(self):
        seen, K, X = self._pieces()
        y, S = self.y[seen], X.T @ np.linalg.solve(K, X)
        residual = y - X @ np.linalg.solve(S, X.T @ np.linalg.solve(K, y))
        determinants = np.linalg.slogdet(K)[1] + np.linalg.slogdet(S)[1]
        return (
            -(len(y) * np.log(2 * np.pi) + determinants + residual @ np.linalg.solve(K, residual))
            / 2
        )

    def posterior(self, index=0):
        """The mean and covariance of one part, by universal kriging."""
        seen, K, X = self._pieces()
        part, n = self.parts[index], len(self.y)
        own = np.hstack([each.columns * (each is part) for each in self.parts])
        prior = part.covariance + np.zeros((n, n))
        system = block_diag(K, np.zeros((X.shape[1],) * 2))
        system[: len(X), len(X) :], system[len(X) :, : len(X)] = X, X.T
        right = np.vstack([prior[seen], own.T])
        weights = np.linalg.solve(system, right)
        return weights[: len(X)].T @ self.y[seen], prior - right.T @ weights


def observe(parts, times, uncertainty, rng, missing=0.2):
    n = len(times)
    roots, axes = np.linalg.eigh(sum(part.covariance for part in parts))
    columns = np.hstack([part.columns for part in parts])
    y = axes @ (np.sqrt(np.maximum(roots, 0)) * rng.standard_normal(n))
    y += columns @ (rng.standard_normal(columns.shape[1]) / np.abs(columns).max(axis=0))
    y[rng.random(n) < missing] = np.nan
    return Case(parts, y, times, uncertainty)


def ozone_like(seed=0, n=96):
    rng = np.random.default_rng(seed)
    s, u = np.arange(n, dtype=float), rng.uniform(0.2, 0.6, n)
    parts = [
        trend(s, 1, 0.01, 0.0, "discrete"),
        harmonics(s, 12, 2, 0.03),
        *(regression(s, rng.standard_normal(n), 0.0, name) for name in ("solar", "qbo")),
        ar1(s, 0.6, 0.4),
        white(u, "known", 0),
    ]
    return observe(parts, s, u, rng)


def random_case(seed):
    """A random composition, on a regular grid for even seeds and on irregular epochs for odd."""
    rng = np.random.default_rng(seed)
    n, regular = 70, seed % 2 == 0
    s = (
        np.arange(n, dtype=float)
        if regular
        else np.append(0, np.cumsum(rng.uniform(0.3, 2, n - 1)))
    )
    u = rng.uniform(0.3, 0.8, n)

    def maybe(value):
        return value * rng.uniform(0.5, 2) if rng.random() < 0.7 else 0.0

    order = int(rng.integers(4))
    form = "discrete" if regular and rng.random() < 0.5 else "continuous"
    options = [
        harmonics(s, 6.0 if regular else 9.7, int(rng.integers(1, 4)), maybe(0.1)),
        regression(s, rng.standard_normal(n), maybe(0.1), "proxy"),
        step(s, s[n // 2]),
        ar1(s, rng.uniform(-0.8 if regular else 0.05, 0.9), 0.5),
        random_walk(s, 0.2),
    ]
    if regular:
        phi, theta = [[0.5], [0.6, -0.3], [0.3, 0.2, -0.4], []], [[], [0.4], [-0.3, 0.2, 0.1]]
        options += [dummy(s, 5, maybe(0.1)), arma(s, phi[seed // 2 % 4], theta[seed // 2 % 3], 0.4)]
    parts = [
        trend(s, order, maybe(0.3 * 12.0**-order), maybe(0.1), form),
        *(part for part in options if rng.random() < 0.6),
        white(u, ("known", "unknown", "scaled")[seed % 3], 0.7),
    ]
    return observe(parts, s, u, rng)
