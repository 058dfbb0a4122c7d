import os

# Before any numerical library starts its threads.
for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{name}_NUM_THREADS"] = str(snakemake.threads)

from windkeep.pipeline import job  # noqa: E402

job.run(snakemake)
