rule write_summary:
    input:
        simulations=simulation_files,
        policies=policy_files,
    output:
        dataset=SUMMARY,
        table="results/{study}/summary.csv",
        resolved="results/{study}/study.yaml",
    log:
        "results/{study}/logs/write_summary.log",
    benchmark:
        "results/{study}/logs/write_summary.tsv"
    resources:
        mem_mb=1000,
    params:
        runs=lambda w: PLANS[w.study].runs(),
        trained_runs=lambda w: PLANS[w.study].trained_runs(),
        settings=lambda w: PLANS[w.study].resolved,
    script:
        "../scripts/write_summary.py"


rule write_claims:
    input:
        summary=SUMMARY,
    output:
        out="results/{study}/claims.csv",
    log:
        "results/{study}/logs/write_claims.log",
    benchmark:
        "results/{study}/logs/write_claims.tsv"
    resources:
        mem_mb=500,
    script:
        "../scripts/write_claims.py"


rule draw_figures:
    input:
        **GRID,
        summary=SUMMARY,
        fit=WIND_FIT,
        simulations=simulation_files,
        policies=policy_files,
    output:
        out=directory("results/{study}/figures"),
    log:
        "results/{study}/logs/draw_figures.log",
    benchmark:
        "results/{study}/logs/draw_figures.tsv"
    resources:
        mem_mb=1000,
    params:
        runs=lambda w: PLANS[w.study].runs(),
        trained_runs=lambda w: PLANS[w.study].trained_runs(),
    script:
        "../scripts/draw_figures.py"


rule write_report:
    input:
        **GRID,
        summary=SUMMARY,
        fit=WIND_FIT,
        figures="results/{study}/figures",
    output:
        out="results/{study}/report.pdf",
    log:
        "results/{study}/logs/write_report.log",
    benchmark:
        "results/{study}/logs/write_report.tsv"
    resources:
        mem_mb=1000,
    params:
        title=lambda w: PLANS[w.study].study.title or w.study,
    script:
        "../scripts/write_report.py"
