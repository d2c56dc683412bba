"""Every setting, once: its type, its default and its meaning.

Each class is a section of the config, and is what that stage of the library is told. `make generated` derives the
defaults file and the schema from them.
"""

METHODS = ("lasso", "adaptive_lasso", "elastic_net")
"""The paper's."""
MIXED = "mixed"
"""The name of the mixed model among the methods."""
NONADDITIVE = "nonadditive"
ALL_METHODS = (*METHODS, MIXED, NONADDITIVE)
PACKED_FROM = 1500
"""Samples. From about here, the search's products with 2-bit calls are quicker than BLAS's."""
HANDFUL = 10
"""With so few alphas, glmnet fits them all."""
ADJUSTMENTS = ("sex", "ploidy", "batch", "ancestry")
FACTOR_COLUMNS = {
    "sex": ("sex", "gender"),
    "direction": ("pgm", "cross_direction", "cross_info"),
    "ploidy": ("ploidy",),
}
"""The columns that `cohort.adjust` reads, though the config does not name them."""
STRUCTURE = ("ploidy", "batch")
"""The factors whose differences may be genetic, and so stay in the variance that a heritability is a share of."""
WITHOUT_KERNELS = ("multiclass", "survival")
"""The kinds of trait that the non-additive predictor declines."""
