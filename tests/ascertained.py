"""Case-control studies that were sampled from a population with a normal liability."""

import numpy as np
from helpers import cohort_of
from scipy.special import ndtri


def case_control(seed, n, predictors, prevalence, h2, of_covariate=0.0):
    """Return a cohort of half cases. `h2` is a share of what the covariate leaves.

    Each sample's genetic value is drawn first, given its class. Its genotypes are then tilted towards that value, which
    spares drawing a hundred people for each case.
    """
    rng = np.random.default_rng(seed)
    spreads = np.sqrt([h2 * (1 - of_covariate), (1 - h2) * (1 - of_covariate), of_covariate])
    population = spreads[:, None] * rng.normal(size=(3, int(n / prevalence)))
    is_case = population.sum(axis=0) > -ndtri(prevalence)
    genetic, _, covariate = np.hstack([population[:, is_case][:, : n // 2], population[:, ~is_case][:, : n // 2]])
    frequencies = rng.uniform(0.1, 0.5, (predictors, 1))
    deviations = np.sqrt(2 * frequencies * (1 - frequencies))
    effects = rng.normal(size=(predictors, 1))
    effects /= np.linalg.norm(effects)
    uniform = rng.random((2, predictors, n), np.float32)
    tilts = np.zeros(n)
    for _ in range(6):
        x = (uniform < (frequencies + effects * deviations / 2 * tilts).astype(np.float32)).sum(
            axis=0, dtype=np.float32
        )
        tilts += genetic / (spreads[0] or np.inf) - ((effects / deviations).T @ (x - 2 * frequencies))[0]
    return cohort_of(x, (np.arange(n) < n // 2) * 1.0, covariate[None] if of_covariate else None)
