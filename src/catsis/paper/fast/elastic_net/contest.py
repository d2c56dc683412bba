"""Cross-validating many alphas: all of them roughly, and by glmnet those that could win."""

import logging
from collections.abc import Sequence

from catsis.paper.crossval import CrossValidation, Curve
from catsis.paper.fast.elastic_net.advance import batched_paths
from catsis.paper.fast.elastic_net.losses import LOSSES
from catsis.paper.paths import LambdaPath, fit_path
from catsis.parallel import thread_map
from catsis.settings import HANDFUL

logger = logging.getLogger(__name__)
MOST_VARIABLES = 1000
"""Past this a Hessian costs more than glmnet's sweeps."""
MOST_CONTENDERS = 8
BATCHED = "batched"


def is_worthwhile(validation: CrossValidation, alphas: Sequence[float]) -> bool:
    problem = validation.problem
    return len(alphas) > HANDFUL and problem.trait.family in LOSSES and len(problem.x) <= MOST_VARIABLES


def _rough_curves(validation: CrossValidation, alphas: Sequence[float]) -> list[tuple[Curve, float]]:
    """Return each alpha's curve, and the least loss that glmnet's could have."""

    def fit(fold: int) -> list[LambdaPath]:
        problem = validation.problem.of_samples(validation.folds != fold)
        paths = batched_paths(problem, alphas)
        return [path or fit_path(problem, alpha) for alpha, path in zip(alphas, paths, strict=True)]

    by_fold = list(thread_map(fit, range(validation.folds.max() + 1), validation.threads, "Elastic net"))
    doubt = LOSSES[validation.problem.trait.family].doubt

    def judge(place: int) -> tuple[Curve, float]:
        full, *others = (paths[place] for paths in by_fold)
        eta = validation.held_out(full, others)
        return validation.curve(alphas[place], full, eta, BATCHED), validation.least_loss(eta, doubt)

    return list(thread_map(judge, range(len(alphas)), validation.threads))


def contested_curves(validation: CrossValidation, alphas: Sequence[float]) -> list[Curve]:
    """Return a curve for each of the ascending alphas. Only those that glmnet fitted may be chosen."""
    rough = _rough_curves(validation, alphas)
    exact: dict[float, Curve] = {}
    for curve, hope in sorted(rough, key=lambda pair: pair[0].rank):
        if len(exact) == MOST_CONTENDERS:
            break
        if not exact or (hope, -curve.alpha) < min(each.rank for each in exact.values()):
            (exact[curve.alpha],) = validation.curves([curve.alpha])
    logger.debug("glmnet fitted the alphas %s.", sorted(exact))
    return [exact.get(curve.alpha, curve) for curve, _ in rough]
