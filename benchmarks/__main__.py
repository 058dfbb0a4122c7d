"""Run the benchmarks, print them, and write results/benchmarks/speed.json."""

import json
import platform

import pandas as pd

from benchmarks.congestion import measure_congestion
from benchmarks.dispatching import measure_dispatch
from benchmarks.ladder import measure_ladder
from benchmarks.reading import measure_reading
from benchmarks.sampling import measure_sampling
from benchmarks.scaling import measure_scaling
from benchmarks.speed import measure_speed
from windkeep.files import replacing

if __name__ == "__main__":
    print("Measuring; this takes about twenty minutes.", flush=True)
    # These come first: a child's peak memory would count what its parent had already used.
    growth = {"scaling": measure_scaling(), "reading": measure_reading()}
    growth["ladder"] = measure_ladder()
    growth["sampling"] = measure_sampling()
    growth["dispatch"] = measure_dispatch()
    growth["congestion"] = measure_congestion()
    for rows in growth.values():
        print(pd.DataFrame(rows).round(2).to_string(index=False), end="\n\n", flush=True)
    speed = measure_speed()
    for name, value in speed.items():
        print(f"{name:30}{value:,.4g}" if isinstance(value, float) else f"{name:30}{value}")
    result = speed | growth | {"platform": platform.platform()}
    with replacing("results/benchmarks/speed.json") as draft:
        draft.write_text(json.dumps(result, indent=2) + "\n")
