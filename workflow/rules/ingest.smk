rule demo:
    """Simulate the demo cohort."""
    output:
        bed=f"{plan.demo}.bed",
        bim=f"{plan.demo}.bim",
        fam=f"{plan.demo}.fam",
        truth=f"{plan.demo}.truth.tsv",
    log:
        f"{OUT}/logs/demo.log",
    benchmark:
        f"{OUT}/benchmarks/demo.tsv"
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=memory("demo"),
        runtime=minutes("demo"),
    params:
        plan=params("demo"),
    script:
        "../scripts/demo.py"


rule convert:
    """Stream the predictors into the packed store. A variant-major bed is only indexed."""
    input:
        files=plan.inputs("convert"),
    output:
        store=directory(STORE),
        notes=f"{OUT}/ingest/convert.json",
    log:
        f"{OUT}/logs/convert.log",
    benchmark:
        f"{OUT}/benchmarks/convert.tsv"
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=memory("convert"),
        runtime=minutes("convert"),
    params:
        plan=params("convert"),
    script:
        "../scripts/convert.py"


rule ingest:
    """Join the response and covariates to the samples, and drop those that cannot be analysed."""
    input:
        store=STORE,
        files=plan.inputs("ingest"),
    output:
        roster=f"{OUT}/ingest/roster.npz",
        notes=ROSTER,
    log:
        f"{OUT}/logs/ingest.log",
    benchmark:
        f"{OUT}/benchmarks/ingest.tsv"
    priority: 1
    conda:
        ENV
    threads: plan.config.compute.threads
    resources:
        mem_mb=memory("ingest"),
        runtime=minutes("ingest"),
    params:
        plan=params("ingest"),
    script:
        "../scripts/ingest.py"


rule estimate:
    """Say what the run will cost, and what would cut that."""
    input:
        roster=ROSTER,
    output:
        table=f"{OUT}/estimate.tsv",
    log:
        f"{OUT}/logs/estimate.log",
    benchmark:
        f"{OUT}/benchmarks/estimate.tsv"
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=memory("estimate"),
        runtime=minutes("estimate"),
    params:
        plan=params("estimate"),
    script:
        "../scripts/estimate.py"


rule prepare:
    """Filter the predictors and find principal components, on this run's samples alone."""
    input:
        store=STORE,
        roster=f"{OUT}/ingest/roster.npz",
        about=ROSTER,
        folds=outer_folds_of,
    output:
        cohort="{run}/ingest/cohort.npz",
        heldout="{run}/ingest/heldout.npz",
        dropped="{run}/ingest/dropped.tsv",
        notes="{run}/ingest/cohort.json",
    log:
        "{run}/logs/prepare.log",
    benchmark:
        "{run}/benchmarks/prepare.tsv"
    priority: main_first
    conda:
        ENV
    threads: plan.config.compute.threads
    resources:
        mem_mb=memory("prepare"),
        runtime=minutes("prepare"),
    params:
        plan=params("prepare"),
    script:
        "../scripts/prepare.py"
