"""The mixed model. `stage` runs it, and `model` defines the symbols that all the modules use.

The statistics, in their order: `grm`, `ancestry`, `reml`, `score_test`, `selection`, `credible`, `loci`, `predictor`
and `variance`. They reach the covariance only through `solver`, which has a dense and an iterative form in `solvers`.
"""
