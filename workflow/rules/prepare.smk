rule prepare_system:
    input:
        watched=lambda w: PLANS[w.study].files("network"),
    output:
        out=SYSTEM,
    log:
        "results/{study}/logs/prepare_system.log",
    benchmark:
        "results/{study}/logs/prepare_system.tsv"
    resources:
        mem_mb=1000,
    params:
        horizon=setting("horizon"),
        network=setting("network"),
        load=setting("load"),
        farms=setting("wind.farms"),
    script:
        "../scripts/prepare_system.py"


rule prepare_history:
    output:
        out=HISTORY,
    log:
        "results/{study}/logs/prepare_history.log",
    benchmark:
        "results/{study}/logs/prepare_history.tsv"
    resources:
        mem_mb=500,
    params:
        step_minutes=setting("horizon.step_minutes"),
        settings=setting("wind.history"),
    script:
        "../scripts/prepare_history.py"


rule place_storage:
    input:
        system=SYSTEM,
    output:
        out=STORAGE,
    log:
        "results/{study}/logs/place_storage.log",
    benchmark:
        "results/{study}/logs/place_storage.tsv"
    resources:
        mem_mb=500,
    params:
        settings=setting("storage"),
    script:
        "../scripts/place_storage.py"


rule commit_units:
    input:
        system=SYSTEM,
        watched=lambda w: PLANS[w.study].files("commitment"),
    output:
        out=COMMITMENT,
    log:
        "results/{study}/logs/commit_units.log",
    benchmark:
        "results/{study}/logs/commit_units.tsv"
    priority: 2
    resources:
        mem_mb=2000,
    params:
        settings=setting("commitment"),
    script:
        "../scripts/commit_units.py"
