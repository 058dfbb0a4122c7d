rule write_summary:
    input:
        files_of("write_summary"),
    output:
        out=OUTPUTS["write_summary"],
        table=report(
            "results/{study}/summary.csv", caption="../captions/summary.rst", category="{study}"
        ),
        resolved="results/{study}/study.yaml",
    log:
        log_of("write_summary"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        call=call_of("write_summary"),
    run:
        run_step(rule, input, output, log, params, threads)


rule write_claims:
    input:
        files_of("write_claims"),
    output:
        out=report(OUTPUTS["write_claims"], caption="../captions/claims.rst", category="{study}"),
    log:
        log_of("write_claims"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=call_of("write_claims"),
    run:
        run_step(rule, input, output, log, params, threads)


rule draw_figures:
    input:
        files_of("draw_figures"),
    output:
        out=report(
            directory(OUTPUTS["draw_figures"]),
            caption="../captions/figure.rst",
            category="{study}",
            subcategory="Figures",
            patterns=["{name}.pdf"],
        ),
    log:
        log_of("draw_figures"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        call=call_of("draw_figures"),
    run:
        run_step(rule, input, output, log, params, threads)


rule write_report:
    input:
        files_of("write_report"),
    output:
        out=report(OUTPUTS["write_report"], caption="../captions/report.rst", category="{study}"),
    log:
        log_of("write_report"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=call_of("write_report"),
    run:
        run_step(rule, input, output, log, params, threads)


rule write_overview:
    input:
        summaries=expand(OUTPUTS["write_summary"], study=STUDIES),
        claims=expand(OUTPUTS["write_claims"], study=STUDIES),
        reports=expand(OUTPUTS["write_report"], study=STUDIES),
    output:
        out=report("results/report.pdf", caption="../captions/overview.rst", category="Overview"),
        timing=report("results/timing.csv", caption="../captions/timing.rst", category="Overview"),
    log:
        "results/logs/write_overview.log",
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        call=lambda w: overview_call({name: PLANS[name] for name in STUDIES}).as_parameter(),
    run:
        run_step(rule, input, output, log, params, threads)
