"""The estimators that the paper compares TRE with."""

from tretf.baselines.gmm import gmm
from tretf.baselines.nbe import NeuralBayes, train_nbe
from tretf.baselines.nre import NeuralRatio, train_nre

__all__ = ["NeuralBayes", "NeuralRatio", "gmm", "train_nbe", "train_nre"]
