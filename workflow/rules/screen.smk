rule scan:
    """Round 1 for one block of predictors, where compute.variant_shards is above 1."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
    output:
        scores="{run}/screen/shards/scores.{shard}.npz",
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
    script:
        "../scripts/screen.py"


rule round2:
    """Round 2 for every p1: the best residuals on round 1's top p1, in one block of predictors."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        round1="{run}/screen/round1.npz",
    output:
        leaders="{run}/search/shards/round2.{shard}.npz",
    script:
        "../scripts/round2.py"


rule mspe:
    """The prediction error of each two-round screen, for one range of p1."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        round1="{run}/screen/round1.npz",
        round2=shards("round2", "{run}/search/shards/round2.{shard}.npz"),
    output:
        trials="{run}/search/shards/mspe.{shard}.json",
    script:
        "../scripts/mspe.py"


rule search:
    """Keep the screen of the best p1; or screen forward, or keep round 1 as it is."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        round1="{run}/screen/round1.npz",
        round2=shards("round2", "{run}/search/shards/round2.{shard}.npz"),
        trials=shards("mspe", "{run}/search/shards/mspe.{shard}.json"),
    output:
        mspe="{run}/search/mspe.tsv",
        table="{run}/search/screened.tsv",
        screened="{run}/search/screened.npz",
        notes="{run}/search/search.json",
    script:
        "../scripts/search.py"
