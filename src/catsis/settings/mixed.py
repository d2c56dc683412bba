"""The mixed model."""

from typing import Annotated, Literal

from catsis.settings import MIXED, NONADDITIVE
from catsis.settings.fields import Lower, Real, Section, setting


class MixedSettings(Section):
    enabled: bool = setting(False, "`catsis init` and `make run` turn it on")
    q: Real = setting(0.1, "with k loci picked, stop at a p-value above q (k + 1) / p", gt=0, le=1)
    loco: Annotated[Literal["auto"] | bool, Lower] = setting(
        "auto", "leave the tested chromosome out of the kinship; auto is wherever the chromosomes allow it"
    )
    solver: Annotated[Literal["auto", "dense", "iterative"], Lower] = setting(
        "auto", "dense factors the kinship, iterative never forms it; auto is the quicker"
    )
    nonadditive: bool = setting(False, "also fit a predictor with effects that do not add, and test pairs")

    @property
    def methods(self) -> tuple[str, ...]:
        """Those that the stage gives a model."""
        if not self.enabled:
            return ()
        return (MIXED, NONADDITIVE) if self.nonadditive else (MIXED,)
