"""From a model's linear predictor to what users read."""

from dataclasses import dataclass

from catsis.arrays import Floats
from catsis.numerics.auc import auc
from catsis.numerics.linear import sigmoid
from catsis.traits.binary import misclassified


@dataclass(frozen=True)
class Logit:
    def columns(self, eta: Floats) -> list[tuple[str, Floats]]:
        return [("probability", sigmoid(eta)), ("log_odds", eta)]

    def accuracy(self, y: Floats, eta: Floats) -> str:
        return f"AUC {auc(y, eta[None])[0]:.3f}, misclassification {misclassified(y, eta).mean():.4f}"
