rule prepare_site:
    input:
        files_of("prepare_site"),
    output:
        out=OUTPUTS["prepare_site"],
    log:
        log_of("prepare_site"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        call=call_of("prepare_site"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule plan_bids:
    input:
        files_of("plan_bids"),
    output:
        out=OUTPUTS["plan_bids"],
    log:
        log_of("plan_bids"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        call=call_of("plan_bids"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule choose_forms:
    input:
        files_of("choose_forms"),
    output:
        out=OUTPUTS["choose_forms"],
    log:
        log_of("choose_forms"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        call=call_of("choose_forms"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule trade_days:
    input:
        files_of("trade_days"),
    output:
        out=OUTPUTS["trade_days"],
    log:
        log_of("trade_days"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=480,
    params:
        call=call_of("trade_days"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_bids:
    input:
        files_of("write_bids"),
    output:
        out=OUTPUTS["write_bids"],
        table=report(
            SIDE_OUTPUTS["write_bids"]["table"], caption="../captions/bids.rst", category="{study}"
        ),
    log:
        log_of("write_bids"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        call=call_of("write_bids"),
    run:
        run_step(rule, wildcards, input, log, threads)


# The study `market` is read only after its data have been downloaded.
checkpoint retrieve_denmark:
    output:
        DENMARK,
    log:
        "results/logs/retrieve_denmark.log",
    localrule: True
    run:
        retrieve(Path(output[0]))
