rule write_summary:
    input:
        files_of("write_summary"),
    output:
        out=OUTPUTS["write_summary"],
        table=report(
            SIDE_OUTPUTS["write_summary"]["table"],
            caption="../captions/summary.rst",
            category="{study}",
        ),
        resolved=SIDE_OUTPUTS["write_summary"]["resolved"],
    log:
        log_of("write_summary"),
    threads: 1
    resources:
        mem_mb=2500,
        runtime=20,
    params:
        call=call_of("write_summary"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_claims:
    input:
        files_of("write_claims"),
    output:
        out=report(OUTPUTS["write_claims"], caption="../captions/claims.rst", category="{study}"),
    log:
        log_of("write_claims"),
    threads: 1
    resources:
        mem_mb=2500,
        runtime=10,
    params:
        call=call_of("write_claims"),
    run:
        run_step(rule, wildcards, input, log, threads)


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
        mem_mb=2500,
        runtime=20,
    params:
        call=call_of("draw_figures"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_report:
    input:
        files_of("write_report"),
    output:
        out=report(OUTPUTS["write_report"], caption="../captions/report.rst", category="{study}"),
        answer=SIDE_OUTPUTS["write_report"]["answer"],
    log:
        log_of("write_report"),
    threads: 1
    resources:
        mem_mb=2500,
        runtime=10,
    params:
        call=call_of("write_report"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_overview:
    input:
        files_of("write_overview"),
    output:
        out=report(
            OUTPUTS["write_overview"], caption="../captions/overview.rst", category="Overview"
        ),
        timing=report(
            SIDE_OUTPUTS["write_overview"]["timing"],
            caption="../captions/timing.rst",
            category="Overview",
        ),
        answer=SIDE_OUTPUTS["write_overview"]["answer"],
    log:
        "results/logs/write_overview.log",
    threads: 1
    resources:
        mem_mb=2500,
        runtime=10,
    params:
        call=call_of("write_overview"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_finance:
    input:
        files_of("write_finance"),
    output:
        out=report(OUTPUTS["write_finance"], caption="../captions/finance.rst", category="{study}"),
        cash_flows=SIDE_OUTPUTS["write_finance"]["cash_flows"],
    log:
        log_of("write_finance"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        call=call_of("write_finance"),
    run:
        run_step(rule, wildcards, input, log, threads)
