rule draw_paths:
    input:
        files_of("draw_paths"),
    output:
        out=OUTPUTS["draw_paths"],
    log:
        log_of("draw_paths"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        call=call_of("draw_paths"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule pick_days:
    input:
        files_of("pick_days"),
    output:
        out=OUTPUTS["pick_days"],
    log:
        log_of("pick_days"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        call=call_of("pick_days"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule simulate_policy:
    input:
        files_of("simulate_policy"),
    output:
        out=OUTPUTS["simulate_policy"],
    log:
        log_of("simulate_policy"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        call=call_of("simulate_policy"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule run_group:
    input:
        files_of("run_group"),
    output:
        out=OUTPUTS["run_group"],
    log:
        log_of("run_group"),
    priority: 1
    threads: 1
    resources:
        mem_mb=2500,
        runtime=240,
    params:
        call=call_of("run_group"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_schedule:
    input:
        files_of("write_schedule"),
    output:
        out=OUTPUTS["write_schedule"],
        table=report(
            SIDE_OUTPUTS["write_schedule"]["table"],
            caption="../captions/schedule.rst",
            category="{study}",
        ),
        units=SIDE_OUTPUTS["write_schedule"]["units"],
    log:
        log_of("write_schedule"),
    threads: 1
    resources:
        mem_mb=2500,
        runtime=60,
    params:
        call=call_of("write_schedule"),
    run:
        run_step(rule, wildcards, input, log, threads)
