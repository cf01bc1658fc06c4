"""The ozone model on statsmodels."""

import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from dlm.arrays import Floats

VAGUE = 1e6  # the initial variance; its exact diffuse start is slower


def matrices(proxies: Floats, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Z, T, Q and the initial covariance, for (sigma_trend, sigma_seasonal, sigma_ar, rho)."""
    Z, T = np.tile([1.0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 1], (len(proxies), 1)), np.eye(11)
    Z[:, 6:10], T[0, 1], T[10, 10] = proxies, 1, theta[3]
    for k in (1, 2):
        c, s = np.cos(k * np.pi / 6), np.sin(k * np.pi / 6)
        T[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[c, s], [-s, c]]
    Q = np.diag([0, theta[0], *[theta[1]] * 4, 0, 0, 0, 0, theta[2]]) ** 2
    return Z, T, Q, np.diag([*[VAGUE] * 10, theta[2] ** 2 / (1 - theta[3] ** 2)])


class Peer:
    def __init__(self, y: Floats, uncertainty: Floats, proxies: Floats) -> None:
        self.proxies, self.filter = proxies, SimulationSmoother(1, 11)
        self.filter.bind(y[:, None].copy())
        self.filter["design"] = matrices(proxies, np.zeros(4))[0].T[None].copy()
        self.filter["selection"] = np.eye(11)
        self.filter["obs_cov"] = np.nan_to_num(uncertainty, nan=1.0)[None, None] ** 2

    def set(self, theta: Floats) -> None:
        _, self.filter["transition"], self.filter["state_cov"], P = matrices(
            self.proxies[:1], theta
        )
        self.filter.initialize_known(np.zeros(11), P)

    def loglik(self, theta: Floats) -> float:
        self.set(theta)
        return float(self.filter.loglike())
