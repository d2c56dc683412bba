TOGETHER = ["predictions.tsv", "heldout.tsv", "correlations.tsv", "scores.tsv", "model.json"]


if plan.traits:

    rule study:
        """A table and a page of all the traits, as far as their stages have run; and what they tell of each other."""
        input:
            traits=of_all_traits,
            stamp=[] if UNTIL else stamp(STUDY),
        output:
            table=report("{run}/traits.tsv", category="Tables"),
            page=report("{run}/report.html", category="Report"),
            together=[f"{{run}}/together/{name}" for name in TOGETHER if settings.mixed.enabled],
        log:
            "{run}/logs/study.log",
        benchmark:
            "{run}/benchmarks/study.tsv"
        wildcard_constraints:
            run=re.escape(ROOT),
        conda:
            ENV
        resources:
            mem_mb=needs.memory("study"),
            runtime=needs.minutes("study"),
        params:
            folders=lambda wildcards: plan.trait_folders,
        script:
            "../scripts/study.py"
