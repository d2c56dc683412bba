rule scan:
    """Round 1 for one block of predictors, where compute.variant_shards is above 1."""
    input:
        stamp=stamp("screen"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
    output:
        scores=temp("{run}/screen/shards/scores.{shard}.npz"),
    log:
        "{run}/logs/scan.{shard}.log",
    benchmark:
        "{run}/benchmarks/scan.{shard}.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("scan"),
        runtime=needs.minutes("scan"),
    params:
        screen=setting("screen", "statistic"),
    script:
        "../scripts/scan.py"


rule screen:
    """Round 1: score every predictor, and keep the top D."""
    input:
        stamp=stamp("screen"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        shards=shards("scan", "{run}/screen/shards/scores.{shard}.npz"),
    output:
        scores="{run}/screen/scores.tsv",
        round1="{run}/screen/round1.npz",
    log:
        "{run}/logs/screen.log",
    benchmark:
        "{run}/benchmarks/screen.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("screen"),
        runtime=needs.minutes("screen"),
    params:
        screen=setting("screen", "statistic", "size"),
    script:
        "../scripts/screen.py"
