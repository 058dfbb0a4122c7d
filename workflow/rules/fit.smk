rule fit_wind:
    input:
        history=HISTORY,
    output:
        iid="results/{study}/wind/iid.nc",
        crossing="results/{study}/wind/crossing.nc",
        fit=WIND_FIT,
    log:
        "results/{study}/logs/fit_wind.log",
    benchmark:
        "results/{study}/logs/fit_wind.tsv"
    resources:
        mem_mb=500,
    params:
        settings=setting("wind.model"),
        steps=setting("horizon.steps"),
    script:
        "../scripts/fit_wind.py"
