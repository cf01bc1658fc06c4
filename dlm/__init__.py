"""Dynamic linear models of one series: arrays in, arrays out."""

from dlm.components.arma import ARMA
from dlm.components.noise import AR1, PowerLaw, RandomWalk, SlowNoise, WhiteNoise
from dlm.components.regression import Regression, Relaxation, Step
from dlm.components.seasonal import DummySeasonal, Harmonics
from dlm.components.seasonal_variance import SeasonalVariance
from dlm.components.trend import Trend
from dlm.estimation.mcmc import MCMC
from dlm.estimation.mle import MLE
from dlm.fit import Fit
from dlm.general.state_space import StateSpace
from dlm.model import Model
from dlm.parameters import Parameter
from dlm.priors import HalfNormal, LogNormal, SpikeAndSlab, TruncatedNormal, Uniform
from dlm.summary import Summary, summarize

__all__ = [
    "AR1",
    "ARMA",
    "MCMC",
    "MLE",
    "DummySeasonal",
    "Fit",
    "HalfNormal",
    "Harmonics",
    "LogNormal",
    "Model",
    "Parameter",
    "PowerLaw",
    "RandomWalk",
    "Regression",
    "Relaxation",
    "SeasonalVariance",
    "SlowNoise",
    "SpikeAndSlab",
    "StateSpace",
    "Step",
    "Summary",
    "Trend",
    "TruncatedNormal",
    "Uniform",
    "WhiteNoise",
    "summarize",
]
