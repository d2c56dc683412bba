# A module's prefix shows in the outputs of any rule.
with plain_exit():
    plan = make_plan(settings, str(rules.demo.output.bed).partition("{run}")[0])
    plan.folder.check_place()
    link(Path(plan.prefix + ROOT), plan.folder.path)

stamps = Stamps(plan, rules, source)
needs = Needs(plan, engine.local_cores(workflow), UNTIL)
