with plain_exit():
    stamps.refuse_own_inputs()

if stamps.missing:
    request = stamps.request()

    rule stamp:
        """Delete the files of all outdated stages, and then write the stamps that are missing."""
        input:
            request=request.name,
        output:
            sorted(stamps.missing),
        log:
            f"{ROOT}/.catsis/logs/stamp.log",
        localrule: True
        conda:
            ENV
        script:
            "../scripts/stamp.py"

    engine.look_up_outputs(rules.stamp.rule, stamps.missing)
