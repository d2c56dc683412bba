"""What the mixed model's rules take, by its solver. The constants were fitted to the runs of docs/benchmarks.md."""

from dataclasses import dataclass, replace

from catsis.mixed import limits

LOCI_PER_SAMPLE = 0.012
"""How many there are is not known beforehand. This is a guess, for a trait of many small effects."""


@dataclass(frozen=True)
class MixedSize:
    samples: int
    predictors: int
    dosages: bool
    leaves_out: bool
    """A chromosome, from the kinship."""
    is_weighted: bool
    """Each fit repeats its solutions, as the weights move."""
    is_fold: bool

    @property
    def cells(self) -> int:
        return self.samples * self.predictors

    @property
    def in_kinship(self) -> int:
        return min(self.predictors, limits.KINSHIP_PREDICTORS)

    @property
    def further_kinships(self) -> float:
        """The size of the heritability's own kinship, of all predictors, over the usual one's. A fold needs none."""
        return 0 if self.is_fold or self.predictors == self.in_kinship else self.predictors / self.in_kinship

    @property
    def scoring_seconds(self) -> float:
        """Reading a model with a weight for each of the kinship's predictors, and applying it to all samples."""
        return self.in_kinship * (1.2e-4 + 2e-9 * self.samples)


@dataclass(frozen=True)
class DenseCosts:
    size: MixedSize

    def seconds(self, flops: float) -> dict[str, float]:
        """`mixed` factorises V, whitens pools of predictors, and passes over all of them."""
        size = self.size
        n = size.samples
        pool = min(size.predictors, limits.pool_size(n))
        each = 1.5 if n < limits.FLOAT32_FROM else 0.5
        factorisations = (185 if size.is_weighted else 100) / (1 if size.leaves_out else 2)
        products = each * factorisations * n**3 + 22 * pool * n**2
        kinship = size.in_kinship * n * (n / flops + 1e-9)
        variance = size.further_kinships * kinship
        return {
            "kinship": 0.3 + kinship,
            "mixed": 1 + 1.3 * products / flops + 2.5e-7 * pool * n + 1.6e-8 * size.cells + variance,
        }

    def evaluate_seconds(self, flops: float) -> float:
        return self.size.scoring_seconds / 2

    def memory(self, threads: int) -> dict[str, float]:
        n = self.size.samples
        p = self.size.predictors
        return {
            "kinship": 20 * p + 4 * n**2 + 8192 * n,
            "polygenic": 4 * n**2,
            "mixed": 200 * p + limits.dense_bytes(n) + 16 * threads * max(1 << 22, 256 * n),
        }

    @property
    def evaluate_bytes(self) -> float:
        return 5e8 + 4 * self.size.samples**2


@dataclass(frozen=True)
class IterativeCosts:
    size: MixedSize

    def _pass_seconds(self, flops: float) -> float:
        """Multiplying sixteen columns by the kinship, with the work on those columns."""
        size = self.size
        return size.samples * (size.in_kinship * (160 if size.dosages else 31) + 1e5) / flops

    @property
    def _passes(self) -> float:
        """Of sixteen columns. A small cohort has more probes, and is mostly ill conditioned."""
        usual = 450 + 2e6 / max(self.size.samples, 2000)
        return usual * (1.5 if self.size.is_weighted else 1)

    def seconds(self, flops: float) -> dict[str, float]:
        size = self.size
        n = size.samples
        loci = LOCI_PER_SAMPLE * n
        solving = self._passes * self._pass_seconds(flops)
        scan = size.cells * (400 if size.dosages else 160) / flops
        contenders = min(size.predictors, max(limits.FEWEST_CONTENDERS, size.predictors / 20))
        rounds = n * contenders * (900 + loci) / flops
        pools = 5.5 * n * min(size.predictors, limits.SMALLEST_POOL) ** 2 / flops
        null = solving / 5
        variance = size.further_kinships * solving / 10
        return {
            "kinship": 1 + n * size.in_kinship * (200 if size.dosages else 40) / flops,
            "polygenic": 2 + null,
            "associate": 2 + scan,
            "mixed": 10 + null + 0.8 * solving + 1.3 * scan + rounds + pools + variance,
        }

    def evaluate_seconds(self, flops: float) -> float:
        return self.size.scoring_seconds / 2 + 30 * self._pass_seconds(flops)

    @property
    def _calls_bytes(self) -> float:
        return 0 if self.size.dosages else self.size.samples * self.size.in_kinship / 4

    def memory(self, threads: int) -> dict[str, float]:
        n = self.size.samples
        p = self.size.predictors
        blocks = threads * n * (3000 if self.size.dosages else 1000)
        columns = 7000 * n
        pools = 24 * min(p, limits.SMALLEST_POOL) ** 2 + n * min(p, 2 * limits.SMALLEST_POOL) / 4
        return {
            "kinship": 20 * p + blocks,
            "polygenic": 60 * p + self._calls_bytes + columns + blocks,
            "associate": 100 * p + 1500 * n + blocks,
            "mixed": 3e8 + 250 * p + self._calls_bytes + columns + pools + blocks,
        }

    @property
    def evaluate_bytes(self) -> float:
        return 3e8 + self._calls_bytes + 3000 * self.size.samples


MixedCosts = DenseCosts | IterativeCosts


@dataclass(frozen=True)
class NonadditiveCosts:
    mixed: MixedCosts

    @property
    def _size(self) -> MixedSize:
        """A job with more samples only says that they are too many."""
        return replace(self.mixed.size, samples=min(self.mixed.size.samples, limits.NONADDITIVE_UP_TO))

    @property
    def _landmarks(self) -> int:
        return min(self._size.samples, limits.LANDMARKS)

    @property
    def _coordinates(self) -> int:
        """Of a sample, in the markers' view and in two profiles."""
        return min(self._size.in_kinship, limits.KERNEL_PREDICTORS) + 2 * self._landmarks

    def seconds(self, flops: float) -> dict[str, float]:
        size = self._size
        n = size.samples
        kinship = DenseCosts(size).seconds(flops)["kinship"] if isinstance(self.mixed, IterativeCosts) else 0
        variances = 30 * min(n, limits.SAMPLES_FOR_VARIANCES) ** 3
        products = 8 * n**3 + variances + 2 * self._coordinates * n**2
        return {
            "nonadditive": 1 + kinship + products / flops + 1e-6 * n**2 + size.scoring_seconds,
            "interactions": 2 + kinship + (10 * n**3 + 300 * size.cells) / flops,
        }

    def applying_seconds(self, flops: float) -> float:
        """To as many samples as it was fitted to."""
        n = self._size.samples
        return self._size.scoring_seconds + n * (n + self._landmarks) * (2 * self._coordinates / flops + 1e-7)

    @property
    def applying_bytes(self) -> float:
        n = self._size.samples
        return min(4e8, 60 * n**2) + 16 * n * self._landmarks

    def memory(self) -> dict[str, float]:
        return dict.fromkeys(("nonadditive", "interactions"), limits.dense_bytes(self._size.samples))
