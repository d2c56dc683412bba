rule scan:
    """Round 1 for one block of predictors, where compute.variant_shards is above 1."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
    output:
        scores="{run}/screen/shards/scores.{shard}.npz",
    threads: cores.parallel
    script:
        "../scripts/scan.py"


rule screen:
    """Round 1: score every predictor, and keep the top D."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        shards=shards("scan", "{run}/screen/shards/scores.{shard}.npz"),
    output:
        scores="{run}/screen/scores.tsv",
        round1="{run}/screen/round1.npz",
    threads: cores.parallel
    script:
        "../scripts/screen.py"
