rule prepare_system:
    input:
        files_of("prepare_system"),
    output:
        out=OUTPUTS["prepare_system"],
    log:
        log_of("prepare_system"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        call=call_of("prepare_system"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule prepare_history:
    input:
        files_of("prepare_history"),
    output:
        out=OUTPUTS["prepare_history"],
    log:
        log_of("prepare_history"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=call_of("prepare_history"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule place_storage:
    input:
        files_of("place_storage"),
    output:
        out=OUTPUTS["place_storage"],
    log:
        log_of("place_storage"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        call=call_of("place_storage"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule commit_units:
    input:
        files_of("commit_units"),
    output:
        out=OUTPUTS["commit_units"],
    log:
        log_of("commit_units"),
    priority: 2
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        call=call_of("commit_units"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule check_commitment:
    input:
        files_of("check_commitment"),
    output:
        out=OUTPUTS["check_commitment"],
    log:
        log_of("check_commitment"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        call=call_of("check_commitment"),
    run:
        run_step(rule, wildcards, input, log, threads)
