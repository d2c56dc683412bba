"""h2 by restricted maximum likelihood (REML), with average-information steps (Gilmour, Thompson and Cullis 1995).

    score = (y'PKPy / scale - tr(PK)) / 2        information = (y'PKPKPy - (y'PKPy)^2 / y'Py) / (2 scale)

Both are in the variance ratio, with the scale profiled out. A trait whose variance follows from its mean mu is fitted
by penalised quasi-likelihood (PQL; Breslow and Clayton 1993), as in GMMAT (Chen et al. 2016). Its scale is 1, and
the information lacks its second term. Each step has weights Var(mu), and a working response eta + (y - mu) / weights.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.lmm.model import LARGEST_ETA, Start, variance_ratio
from catsis.stats.linear import sigmoid
from catsis.traits.kind import Weighting

LARGEST_H2 = 0.995
"""Some noise must remain, or a singular GRM would leave V singular."""
H2_TOLERANCE = 5e-4
MEAN_TOLERANCE = 2e-3
FULL_STEPS = 50
"""After this many, PQL halves its steps, in case they swing."""
MAX_STEPS = 200
LARGEST_MOVE = 3.0
LAG = 0.6
"""For a slack of 1, the log of the true weights over those in V may have this root mean square."""
MEAN_SLACK = 0.04
"""For a slack of 1, the iterative solver may stop while a sample's mean still moves by this much."""
NEAR_MODE = 0.1
"""The iterative solver's trace is dear, so h2 moves only once no sample's mean moves by more than this."""
SLOWEST_FALL = 0.7
"""The dense solver's factor is dear, so it keeps its weights while the steps shrink by this much."""


class Forms(NamedTuple):
    """REML needs only these of a solver, at one variance ratio."""

    ypy: float
    ypkpy: float
    ypkpkpy: float
    trace_pk: float
    degrees: int


@dataclass
class Stepper:
    """Takes Newton's steps in h2. They are damped once they swing, as the average information can be too small."""

    h2: float
    known_variance: float | None = None
    """Under PQL this is the trait's variance, which puts h2 on the observed scale."""
    se: float = math.nan
    last_step: float = 0.0
    damping: float = 1.0

    @property
    def ratio(self) -> float:
        return variance_ratio(self.h2) / (self.known_variance or 1)

    def _step(self, forms: Forms) -> float:
        scale = 1.0
        curvature = forms.ypkpkpy
        if self.known_variance is None and forms.ypy > 0:
            scale = forms.ypy / max(forms.degrees, 1)
            curvature -= forms.ypkpy**2 / forms.ypy
        slope = 1 / (1 - self.h2) ** 2 / (self.known_variance or 1)  # of the ratio in h2
        score = slope * (forms.ypkpy / scale - forms.trace_pk) / 2
        information = slope**2 * curvature / scale / 2
        if information < 1e-9:  # the GRM tells the samples apart no better than the noise does
            self.se = math.nan
            return -self.h2
        self.se = 1 / math.sqrt(information)
        highest = min(LARGEST_H2, 1 - (1 - self.h2) / 5)
        return min(max(self.h2 + self.damping * score / information, 0.0), highest) - self.h2

    def settles(self, forms: Forms, slack: float) -> bool:
        """Tell whether h2 is near enough to the optimum. If it is not, take a step."""
        step = self._step(forms)
        if abs(step) < H2_TOLERANCE or abs(step) < slack * self.se:
            return True
        if step * self.last_step < 0 and abs(step) > abs(self.last_step) / 2:
            self.damping /= 2
            step /= 2
        self.last_step = step
        self.h2 = max(self.h2 + step, 0.0)
        return False


def reml(forms_at: Callable[[float], Forms], start: Start) -> Stepper:
    stepper = Stepper(min(start.h2, LARGEST_H2))
    for _ in range(MAX_STEPS):
        if stepper.settles(forms_at(stepper.ratio), start.slack):
            break
    return stepper


class WorkingModels(Protocol):
    """PQL fits one or more linear mixed models side by side. Each array is [model, sample]."""

    is_factored: bool

    def reweigh(self, weights: Floats, ratios: list[float]) -> Floats:
        """Make each V anew. Return the weights in it, which may be some that lag a little behind those given."""

    def fitted(self, responses: Floats) -> Floats:
        """Return the linear predictors of those working responses."""

    def forms(self) -> list[Forms]: ...


def weighting_at(cohort: Cohort, eta: Floats) -> Weighting:
    weighting = cohort.trait.weighting(cohort.y, eta)
    assert weighting is not None
    return weighting


def lags_little(used: Floats, true: Floats, slack: float) -> bool:
    lag = np.sqrt(np.average(np.log(true / used) ** 2, weights=true + used))
    return bool(lag <= LAG * slack + MEAN_TOLERANCE)


def _fisher_step(
    cohort: Cohort, models: WorkingModels, etas: Floats, weights: Floats, size: float
) -> tuple[Floats, float]:
    """Return the next linear predictors, and how far a full step would move a mean. Any weights give the same mode.

    A full step overshoots where cases are rare. Only the samples whose weights it raises can do harm.
    """
    nulls = [weighting_at(cohort, eta) for eta in etas]
    moves = models.fitted(etas + np.array([null.residuals for null in nulls]) / weights) - etas
    moved = float(np.abs(sigmoid(etas + moves) - sigmoid(etas)).max())
    raising = np.array([[max((move * null.rises).max(), 0)] for move, null in zip(moves, nulls, strict=True)])
    moves *= size * LARGEST_MOVE / np.maximum(raising, LARGEST_MOVE)
    return np.clip(etas + moves, -LARGEST_ETA, LARGEST_ETA), moved


def pql(
    cohort: Cohort, models: WorkingModels, starts: list[Start], hold_h2: bool = False
) -> tuple[list[Stepper], Floats]:
    """Return each model's h2 and linear predictor. `models` is left at that fit."""
    slack = starts[0].slack
    tolerance = MEAN_TOLERANCE + (0 if models.is_factored else MEAN_SLACK * slack)
    steppers = [Stepper(start.h2, cohort.trait.variance(cohort.y)) for start in starts]
    etas = np.clip(np.array([start.eta for start in starts]), -LARGEST_ETA, LARGEST_ETA)
    is_settled = hold_h2
    for step in range(MAX_STEPS):
        true_weights = np.array([weighting_at(cohort, eta).weights for eta in etas])
        weights = models.reweigh(true_weights, [stepper.ratio for stepper in steppers])
        before = math.inf
        while True:
            etas, moved = _fisher_step(cohort, models, etas, weights, 1.0 if step < FULL_STEPS else 0.5)
            is_stale = models.is_factored and not lags_little(weights[0], weighting_at(cohort, etas[0]).weights, slack)
            if is_stale or not (models.is_factored and tolerance <= moved < SLOWEST_FALL * before):
                break
            before = moved
        if models.is_factored or (moved < NEAR_MODE and not is_settled):
            settled = [each.settles(forms, slack) for each, forms in zip(steppers, models.forms(), strict=True)]
            is_settled = all(settled)
        if is_settled and moved < tolerance and not is_stale:
            return steppers, etas
    raise CatsisError(
        f"The generalised mixed model did not converge in {MAX_STEPS} steps, so it gives no results. A covariate or a "
        "predictor may all but separate the classes. Leave that one out, or set mixed.enabled: false."
    )
