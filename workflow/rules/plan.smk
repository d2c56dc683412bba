# A module's prefix shows in the outputs of any rule.
with plain_exit():
    plan = make_plan(settings, str(rules.demo.output.bed).partition("{run}")[0])
    plan.folder.check_place()
    link(Path(plan.prefix + ROOT), plan.folder.path)

stamps = Stamps(plan, rules, source)
needs = Needs(plan, engine.local_cores(workflow), UNTIL)
if plan.traits:
    workflow.execution_settings.keep_going = True  # as `--keep-going`: the other traits go on when one fails
