rule predictions:
    """Apply the model to every genotyped sample, those without a trait too."""
    input:
        store=STORE,
        roster=f"{OUT}/ingest/roster.npz",
        fit=f"{OUT}/fit/fit.json",
        models=per_method("model.json", [OUT], plan.methods),
        heldout=[f"{OUT}/evaluate/predictions.tsv"] if plan.folds else [],
    output:
        table=f"{OUT}/predictions.tsv",
    script:
        "../scripts/predictions.py"


rule report:
    """One page that shows it all."""
    input:
        store=STORE,
        notes=[f"{OUT}/{notes}.json" for notes in NOTES],
        scores=f"{OUT}/screen/scores.tsv",
        summary=f"{OUT}/summary.tsv",
        record=f"{OUT}/run.json",
        loci=[f"{OUT}/mixed/loci.tsv"] if settings.mixed.enabled else [],
        pairs=[f"{OUT}/mixed/{name}.json" for name in ("interactions", "nonadditive") if settings.mixed.runs(name)],
        heldout=[f"{OUT}/heldout.tsv"] if plan.folds else [],
    output:
        page=report(f"{OUT}/report.html", caption="../report/page.rst", category="Report"),
        figures=report(directory(f"{OUT}/report"), patterns=["{name}.png"], category="Figures"),
    script:
        "../scripts/report.py"
