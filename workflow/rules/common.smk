# A study's plan says which files and settings each job reads. See src/windkeep/pipeline/plan.py.


def plan_named(study):
    """A shipped study that the config does not list is read only when it is asked for."""
    if study not in PLANS:
        PLANS.update(read_plans({"studies": [study]}))
    return PLANS[study]


def deliverables_of(*studies):
    return lambda wildcards: [path for study in studies for path in plan_named(study).deliverables]


def planned(step, wildcards):
    rest = dict(wildcards.items())
    return plan_named(rest.pop("study")).call(step, **rest)


def files_of(step):
    return unpack(lambda wildcards: planned(step, wildcards).files)


def call_of(step):
    return lambda wildcards: planned(step, wildcards).as_parameter()


def log_of(step, suffix):
    parts = [name for name in re.findall(r"\{\w+\}", OUTPUTS[step]) if name != "{study}"]
    return "/".join(["results/{study}/logs", step, *parts]) + suffix
