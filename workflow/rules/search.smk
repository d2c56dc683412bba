rule round2:
    """Round 2 for every p1: the best residuals on round 1's top p1, in one block of predictors."""
    input:
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        round1="{run}/screen/round1.npz",
    output:
        leaders="{run}/search/shards/round2.{shard}.npz",
    threads: cores.parallel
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
    threads: cores.parallel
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
    threads: cores.parallel
    script:
        "../scripts/search.py"
