rule round2:
    """Round 2 for every p1: the best residuals on round 1's top p1, in one block of predictors."""
    input:
        stamp=stamp("search"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        round1="{run}/screen/round1.npz",
    output:
        leaders=temp("{run}/search/shards/round2.{shard}.npz"),
    log:
        "{run}/logs/round2.{shard}.log",
    benchmark:
        "{run}/benchmarks/round2.{shard}.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("round2"),
        runtime=needs.minutes("round2"),
    params:
        search=setting("search", "p1", "shortlist"),
    script:
        "../scripts/round2.py"


rule mspe:
    """The prediction error of each two-round screen, for one range of p1. Without shards, `search` does this."""
    input:
        stamp=stamp("search"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        round1="{run}/screen/round1.npz",
        round2=shards("round2", "{run}/search/shards/round2.{shard}.npz"),
    output:
        trials=temp("{run}/search/shards/mspe.{shard}.json"),
    log:
        "{run}/logs/mspe.{shard}.log",
    benchmark:
        "{run}/benchmarks/mspe.{shard}.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("mspe"),
        runtime=needs.minutes("mspe"),
    params:
        search=setting("search"),
        seed=setting("seed"),
    script:
        "../scripts/mspe.py"


rule search:
    """Round 2 and the choice of p1, as far as shards have not done them; or forward screening, or round 1 as it is."""
    input:
        stamp=stamp("search"),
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
    log:
        "{run}/logs/search.log",
    benchmark:
        "{run}/benchmarks/search.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("search"),
        runtime=needs.minutes("search"),
    params:
        screen=setting("screen", but=["statistic", "size"]),
        search=setting("search"),
        seed=setting("seed"),
    script:
        "../scripts/search.py"
