rule kinship:
    """How alike each two of this run's samples are or, for the iterative solver, which predictors tell that; and their ancestry."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
    output:
        kinship="{run}/mixed/kinship.npz",
    threads: cores.parallel
    script:
        "../scripts/kinship.py"


rule polygenic:
    """The model without loci, for each chromosome, where compute.variant_shards is above 1."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        kinship="{run}/mixed/kinship.npz",
    output:
        null="{run}/mixed/shards/null.npz",
    threads: cores.parallel
    script:
        "../scripts/polygenic.py"


rule associate:
    """Test one block of predictors under that model."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        null="{run}/mixed/shards/null.npz",
    output:
        tests="{run}/mixed/shards/tests.{shard}.npz",
    threads: cores.parallel
    script:
        "../scripts/associate.py"


rule mixed:
    """Under the mixed model: heritability, the scan, loci, credible sets, and one predictor."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
        kinship="{run}/mixed/kinship.npz",
        copies=own("ingest/copies.tsv"),
        null=shards("polygenic", "{run}/mixed/shards/null.npz"),
        shards=shards("associate", "{run}/mixed/shards/tests.{shard}.npz"),
    output:
        scores="{run}/mixed/scores.tsv",
        sets="{run}/mixed/credible_sets.tsv",
        variance="{run}/mixed/variance.tsv",
        passed_over="{run}/mixed/passed_over.tsv",
        copies="{run}/mixed/copies.tsv",
        picks="{run}/mixed/picks.npz",
        validated="{run}/mixed/validated.npz",
        model="{run}/fit/mixed/model.json",
        coefficients="{run}/fit/mixed/coefficients.tsv",
        plink="{run}/fit/mixed/plink2_score.tsv",
        pgs="{run}/fit/mixed/pgs_catalog.txt",
        notes="{run}/mixed/mixed.json",
    threads: cores.parallel
    script:
        "../scripts/mixed_model.py"


rule annotate:
    """List the loci, each with its nearest gene, gather what lies around the leading ones, and export the scan."""
    input:
        store=STORE,
        cohort=f"{OUT}/ingest/cohort.npz",
        scores=f"{OUT}/mixed/scores.tsv",
        picks=f"{OUT}/mixed/picks.npz",
        genes=plan.inputs("annotate"),
    output:
        loci=report(f"{OUT}/mixed/loci.tsv", caption="../report/loci.rst", category="Tables"),
        ssf=f"{OUT}/mixed/gwas_ssf.tsv.gz",
        regions=f"{OUT}/mixed/regions.json",
        notes=f"{OUT}/mixed/annotate.json",
    script:
        "../scripts/annotate.py"


rule nonadditive:
    """A second predictor, with effects that do not add."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
        kinship="{run}/mixed/kinship.npz",
        validated="{run}/mixed/validated.npz",
    output:
        model="{run}/fit/nonadditive/model.json",
        training="{run}/fit/nonadditive/training.npz",
        notes="{run}/mixed/nonadditive.json",
    threads: cores.parallel
    script:
        "../scripts/nonadditive.py"


rule interactions:
    """Test the pairs of a locus with any other predictor."""
    input:
        store=STORE,
        cohort=f"{OUT}/ingest/cohort.npz",
        kinship=f"{OUT}/mixed/kinship.npz",
        picks=f"{OUT}/mixed/picks.npz",
    output:
        table=f"{OUT}/mixed/interactions.tsv",
        notes=f"{OUT}/mixed/interactions.json",
    threads: cores.parallel
    script:
        "../scripts/interactions.py"
