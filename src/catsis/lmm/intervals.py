"""Support intervals: the stretch of the map in which a locus's cause may lie, whether or not it was typed.

As in a LOD drop (Lander and Botstein 1989), the LD proxies on the lead variant's chromosome support the locus if

    chi-square >= TAGGED best - DROP,

where a drop of 6.9 is 1.5 LOD, and the factor allows for a cause that its neighbours tag less well than the best does.

The interval runs on to the next marker on each side. On a dense map LD is patchy, and one neighbour's lack of support
says little, so there it runs on by a few.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Genome

DROP = 6.9
TAGGED = 0.9
FLANKING = 5
NEAR = 0.02
"""That many markers are added, as far as they lie within this share of the chromosome."""
PAST_THE_ENDS = 2
"""A cause may lie this many mean gaps beyond a chromosome's outermost markers."""


def support_interval(cohort: Cohort, genome: Genome, lead: int, proxies: Ints, chisq: Floats) -> Floats:
    """Return the start and the end in the map's unit; NaN without a position, or without another marker."""
    is_beside = (genome.chromosomes == genome.chromosomes[lead]) & (genome.positions > 0)
    markers = np.unique(genome.positions[cohort.predictors[is_beside[cohort.predictors]]]) - 1
    if not is_beside[lead] or len(markers) < 2:
        return np.full(2, np.nan)
    chisq = np.where(is_beside[proxies], np.nan_to_num(chisq), -np.inf)
    supporting = genome.positions[np.append(proxies[chisq >= TAGGED * chisq.max() - DROP], lead)] - 1
    length = np.ptp(markers)
    beyond = PAST_THE_ENDS * length / (len(markers) - 1)
    before = np.append(markers[markers < supporting.min()][::-1], max(np.floor(markers[0] - beyond), 0))
    after = np.append(markers[markers > supporting.max()], np.ceil(markers[-1] + beyond))

    def flank(outwards: Floats, last: float) -> float:
        near = np.count_nonzero(np.abs(outwards[:FLANKING] - last) <= NEAR * length)
        return float(outwards[max(int(near) - 1, 0)])

    return np.array([flank(before, supporting.min()), flank(after, supporting.max())])
