# A study's plan says which files and settings each job reads. See src/windkeep/pipeline/plan.py.

DELIVERABLES = [
    OUTPUTS["write_summary"],
    "results/{study}/summary.csv",
    "results/{study}/study.yaml",
    OUTPUTS["write_claims"],
    OUTPUTS["draw_figures"],
    OUTPUTS["write_report"],
]


def planned(step, wildcards):
    rest = dict(wildcards.items())
    return PLANS[rest.pop("study")].call(step, **rest)


def files_of(step):
    return unpack(lambda wildcards: planned(step, wildcards).files)


def call_of(step):
    return lambda wildcards: planned(step, wildcards).as_parameter()


def log_of(step, suffix):
    parts = [name for name in re.findall(r"\{\w+\}", OUTPUTS[step]) if name != "{study}"]
    return "/".join(["results/{study}/logs", step, *parts]) + suffix
