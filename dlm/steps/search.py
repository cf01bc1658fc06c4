"""The search for steps that several series share, and the doubt that remains after it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, logsumexp

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel.lanes import WIDTH
from dlm.steps.evidence import SIZES, Evidence, Scores
from dlm.steps.slips import slip_log_odds

MOST_STEPS = 24
NEAR = 10  # epochs: steps that are closer are one step with an uncertain date
# Slow slip takes weeks, and so is a ramp. Ramps are rivals only if they last several epochs.
RAMP_YEARS = np.array([10, 20, 40]) / 365.25
_RAMP_CENTRES = np.array([-0.4, -0.2, 0.0, 0.2, 0.4])  # from the step, in lengths of the ramp
_SHORTEST_RAMP = 4  # epochs
_MOST_TRIALS = 5 * MOST_STEPS


@dataclass(frozen=True)
class Found:
    """The steps that are more likely than not, and the evidence for all others."""

    epochs: Ints
    probabilities: Floats
    log_odds: Floats  # of one more step, at each epoch
    scores: Sequence[Scores]  # of that step, in each series
    units: Sequence[float]  # of the scores

    def doubt(self, series: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw `count` times the steps that one series may still have, at most one in each stretch.

        Returns their shapes as (epoch, stretch), and their sizes as (stretch, draw).
        """
        n, (score, known) = len(self.log_odds), self.scores[series]
        epochs, sizes = [], []
        for stretch in np.array_split(np.arange(n), min(WIDTH, n)):
            total = logsumexp(self.log_odds[stretch])
            if np.isneginf(total):
                continue
            chances = np.exp(self.log_odds[stretch] - total)
            picks = stretch[np.searchsorted(np.cumsum(chances)[:-1], rng.random(count))]
            factors = Scores(score[picks], known[picks]).log_factors()
            variance = SIZES[(factors + rng.gumbel(size=factors.shape)).argmax(axis=0)] ** 2
            variance = variance / (1 + variance * known[picks])
            size = variance * score[picks] + np.sqrt(variance) * rng.standard_normal(count)
            happens = (rng.permutation(count) + 0.5) / count < expit(total)
            epochs.append(stretch[chances.argmax()])
            sizes.append(self.units[series] * size * happens)
        shapes = (np.arange(n)[:, None] >= epochs).astype(float)
        return shapes, np.reshape(sizes, (len(epochs), count))


def find_steps(evidence: Sequence[Evidence], years: Floats, seen: Bools, rate: float) -> Found:
    """Accept the best step, and then the next, as long as each is more likely than not.

    Args:
        evidence: That of each series. They share their epochs.
        years: The times of the epochs.
        seen: Where any series has an observation.
        rate: How many steps a year are expected beforehand.
    """
    search, accepted = _Search(evidence, years, seen, rate), np.zeros(0, np.int64)
    log_odds = search.log_odds(accepted)
    for _ in range(_MOST_TRIALS):
        best = _likeliest(log_odds + search.discount)
        if len(accepted) == MOST_STEPS or _around(log_odds + search.discount, best) < 0:
            break
        if search.weigh_against_ramps(log_odds, best, accepted) > 0:
            accepted = np.append(accepted, best)
            log_odds = search.log_odds(accepted)

    search.allow_for_slips(accepted)
    # Each step is judged again beside the later ones, which may have moved or explained it.
    chances = {}
    for step in accepted.tolist():
        others = accepted[accepted != step]
        own, near = search.log_odds(others), _window(step)
        best = near.start + int(own[near].argmax())
        odds = search.weigh_against_ramps(own, best, others)
        accepted = np.append(others, best) if odds > 0 else others
        chances[best] = expit(odds)
    accepted = np.unique(accepted)
    return Found(
        epochs=accepted,
        probabilities=np.array([chances[step] for step in accepted]),
        log_odds=search.unexplained(accepted),
        scores=[each.of_steps(accepted) for each in evidence],
        units=[each.unit for each in evidence],
    )


class _Search:
    def __init__(
        self, evidence: Sequence[Evidence], years: Floats, seen: Bools, rate: float
    ) -> None:
        self._evidence, self._years, self._rate = evidence, years, rate
        # A step is as likely as the time since the last observation is long.
        self._waits, self._log_prior = np.zeros(len(years)), np.full(len(years), -np.inf)
        later = np.flatnonzero(seen)[1:]
        self._waits[later] = np.diff(years[seen])
        self._log_prior[later] = np.log(rate * self._waits[later])
        self._slips = np.full(len(years), -np.inf)  # the log odds of a recurring slip
        self._ramps = RAMP_YEARS[RAMP_YEARS / np.median(np.diff(years)) >= _SHORTEST_RAMP]
        self.discount = np.zeros(len(years))  # on the log odds, where a ramp is a rival

    def log_odds(self, accepted: Ints) -> Floats:
        """Return the log odds of one more step at each epoch, against none."""
        return self._log_odds_of([each.of_steps(accepted) for each in self._evidence])

    def allow_for_slips(self, accepted: Ints) -> None:
        """Make recurring slip a rival from now on. Each accepted step is a witness for it."""
        if not len(self._ramps):
            return
        scores = np.array([each.of_steps(accepted) for each in self._evidence])
        for step in accepted:
            others, near = accepted[accepted != step], _window(step)
            without = np.array([each.of_steps(others) for each in self._evidence])
            scores[..., near] = without[..., near]
        each = [Scores(*own) for own in scores]
        self._slips = slip_log_odds(each, self._log_odds_of(each), self._waits, self._years)

    def unexplained(self, accepted: Ints) -> Floats:
        """Return the log odds of one more step at each epoch, against slip there or nothing."""
        slips = np.logaddexp.reduce(
            sliding_window_view(np.pad(self._slips, NEAR, constant_values=-np.inf), 2 * NEAR + 1),
            axis=1,
        )
        return self.log_odds(accepted) - np.logaddexp(-self.discount, slips)

    def _log_odds_of(self, scores: Sequence[Scores]) -> Floats:
        is_open = np.any([each.information > 0 for each in scores], axis=0)
        odds = self._log_prior + sum(each.log_factor() for each in scores)
        return np.where(is_open, odds, -np.inf)

    def weigh_against_ramps(self, log_odds: Floats, epoch: int, accepted: Ints) -> float:
        """Return the log odds of a step near `epoch`, against slip there or nothing."""
        step, years = _around(log_odds, epoch), self._years
        if not len(self._ramps):
            return step
        lengths = np.repeat(self._ramps, len(_RAMP_CENTRES))
        centres = (years[epoch - 1] + years[epoch]) / 2 + np.outer(
            self._ramps, _RAMP_CENTRES
        ).ravel()
        shapes = np.clip((years[:, None] - centres) / lengths + 0.5, 0, 1)
        # Ramps are as frequent as steps, and each shape stands for those that start near it.
        prior = self._rate * lengths / len(_RAMP_CENTRES) / len(self._ramps)
        ramps = np.log(prior) + sum(
            each.of_shapes(shapes, accepted, epoch).log_factor() for each in self._evidence
        )
        rivals, best = float(np.logaddexp(0, logsumexp(ramps))), ramps.argmax()
        if rivals > step:
            covered = np.abs(years - centres[best]) < lengths[best]
            covered[_window(epoch)] = True
            self.discount[covered] = np.minimum(self.discount[covered], -rivals)
        return step - float(np.logaddexp(rivals, _around(self._slips, epoch)))


def _window(epoch: int) -> slice:
    return slice(max(epoch - NEAR, 0), epoch + NEAR + 1)


def _around(log_odds: Floats, epoch: int) -> float:
    return float(np.logaddexp.reduce(log_odds[_window(epoch)]))


def _likeliest(log_odds: Floats) -> int:
    """Return the best epoch in the window that has the most odds."""
    odds = np.exp(log_odds - max(log_odds.max(), -1e300))
    near = _window(int(np.convolve(odds, np.ones(2 * NEAR + 1))[NEAR:-NEAR].argmax()))
    return near.start + int(odds[near].argmax())
