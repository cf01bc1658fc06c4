"""What an estimator returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dlm.arrays import Floats
from dlm.summary import Summary


@dataclass(frozen=True)
class ConstraintTest:
    """The tests of Didova et al. (2016), for the constraints as they were finally applied."""

    constraints: Mapping[str, tuple[float, float]]
    relaxed: float  # the fraction of the way to the unconstrained values that they had to give
    binding: tuple[str, ...]  # those that matter: the degrees of freedom
    likelihood_ratio: float
    p_value: float


@dataclass(frozen=True)
class Estimate:
    point: Mapping[str, float]  # the posterior median, or the maximum
    converged: bool = True
    evaluations: int = 0
    # MCMC
    chains: Mapping[str, Floats] = field(default_factory=dict)  # (chain, draw)
    thinned: Mapping[str, Floats] = field(default_factory=dict)  # the vectors that give paths
    rhat: Mapping[str, float] = field(default_factory=dict)
    ess: Mapping[str, float] = field(default_factory=dict)
    # Maximum likelihood
    summaries: Mapping[str, Summary] = field(default_factory=dict)
    constraint_test: ConstraintTest | None = None
