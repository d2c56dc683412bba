rule polygenic:
    """The model without loci, for each chromosome, where compute.variant_shards is above 1."""
    input:
        stamp=stamp("mixed"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
    output:
        null=temp("{run}/mixed/shards/null.npz"),
    log:
        "{run}/logs/polygenic.log",
    benchmark:
        "{run}/benchmarks/polygenic.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("polygenic"),
        runtime=needs.minutes("polygenic"),
    params:
        mixed=setting("mixed", "loco", "solver"),
        seed=setting("seed"),
        cohort=setting("cohort", "adjust"),
    script:
        "../scripts/polygenic.py"


rule associate:
    """Test one block of predictors, and one of genes, under that model."""
    input:
        stamp=stamp("mixed"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        null="{run}/mixed/shards/null.npz",
    output:
        tests=temp("{run}/mixed/shards/tests.{shard}.npz"),
    log:
        "{run}/logs/associate.{shard}.log",
    benchmark:
        "{run}/benchmarks/associate.{shard}.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("associate"),
        runtime=needs.minutes("associate"),
    params:
        mixed=setting("mixed", "loco"),
        seed=setting("seed"),
        cohort=setting("cohort", "genes"),
        tables=gene_file_settings,
    script:
        "../scripts/associate.py"


rule mixed:
    """Under the mixed model: heritability, the scan, loci with their sets and intervals, genes, and a predictor."""
    input:
        stamp=stamp("mixed"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
        copies=own("ingest/copies.tsv"),
        null=shards("polygenic", "{run}/mixed/shards/null.npz"),
        shards=shards("associate", "{run}/mixed/shards/tests.{shard}.npz"),
    output:
        loci=report("{run}/mixed/loci.tsv", caption="../report/loci.rst", category="Tables"),
        kinship="{run}/mixed/kinship.npz",
        ssf="{run}/mixed/gwas_ssf.tsv.gz",
        regions="{run}/mixed/regions.json",
        annotation="{run}/mixed/annotate.json",
        scores="{run}/mixed/scores.tsv",
        sets="{run}/mixed/credible_sets.tsv",
        genes="{run}/mixed/genes.tsv",
        components=multiext("{run}/mixed/components", ".tsv", ".png", ".pdf"),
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
    log:
        "{run}/logs/mixed.log",
    benchmark:
        "{run}/benchmarks/mixed.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("mixed"),
        runtime=needs.minutes("mixed"),
    params:
        mixed=setting("mixed", "q", "loco", "solver"),
        seed=setting("seed"),
        cohort=setting("cohort", "adjust", "genes", "genome_build", "prevalence"),
        tables=gene_file_settings,
    script:
        "../scripts/mixed.py"


rule nonadditive:
    """A second predictor, with effects that do not add; and tests of the pairs of a locus with any other predictor."""
    input:
        stamp=stamp("nonadditive"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
        kinship="{run}/mixed/kinship.npz",
        validated="{run}/mixed/validated.npz",
        picks=lambda wildcards: [] if fold_of(wildcards) else f"{wildcards.run}/mixed/picks.npz",
    output:
        model="{run}/fit/nonadditive/model.json",
        training="{run}/fit/nonadditive/training.npz",
        notes="{run}/mixed/nonadditive.json",
        pairs="{run}/mixed/interactions.tsv",
        pair_notes="{run}/mixed/interactions.json",
    log:
        "{run}/logs/nonadditive.log",
    benchmark:
        "{run}/benchmarks/nonadditive.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("nonadditive"),
        runtime=needs.minutes("nonadditive"),
    script:
        "../scripts/nonadditive.py"
