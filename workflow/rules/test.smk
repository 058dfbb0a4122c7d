rule draw_paths:
    input:
        system=SYSTEM,
        wind_model="results/{study}/wind/crossing.nc",
    output:
        out="results/{study}/paths/model_seed{seed}.nc",
    log:
        "results/{study}/logs/draw_paths/seed{seed}.log",
    benchmark:
        "results/{study}/logs/draw_paths/seed{seed}.tsv"
    resources:
        mem_mb=500,
    params:
        paths=setting("testing.model_paths"),
        seed=lambda w: w.seed,
    script:
        "../scripts/draw_paths.py"


rule pick_days:
    input:
        system=SYSTEM,
        history=HISTORY,
    output:
        out="results/{study}/paths/historical.nc",
    log:
        "results/{study}/logs/pick_days.log",
    benchmark:
        "results/{study}/logs/pick_days.tsv"
    resources:
        mem_mb=500,
    params:
        days=setting("testing.historical_days"),
    script:
        "../scripts/pick_days.py"


rule simulate_policy:
    input:
        policy=lambda w: PLANS[w.study].policy_file(w.case, w.policy, w.seed),
        paths=paths_file,
    output:
        out="results/{study}/simulations/{case}/{policy}/{test_set}_seed{seed}.nc",
    log:
        "results/{study}/logs/simulate_policy/{case}/{policy}_{test_set}_seed{seed}.log",
    benchmark:
        "results/{study}/logs/simulate_policy/{case}/{policy}_{test_set}_seed{seed}.tsv"
    resources:
        mem_mb=2000,
    params:
        solver=setting("cases.{case}.training.solver"),
    script:
        "../scripts/simulate_policy.py"


rule solve_foresight:
    input:
        **GRID,
        paths=paths_file,
    output:
        out="results/{study}/simulations/{case}/perfect_foresight/{test_set}_seed{seed}.nc",
    log:
        "results/{study}/logs/solve_foresight/{case}/{test_set}_seed{seed}.log",
    benchmark:
        "results/{study}/logs/solve_foresight/{case}/{test_set}_seed{seed}.tsv"
    resources:
        mem_mb=2000,
    params:
        penalties=setting("cases.{case}.penalties"),
    script:
        "../scripts/solve_foresight.py"
