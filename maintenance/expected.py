"""Build studies, print what has moved, and keep their results as the expected ones.

python -m maintenance.expected STUDY ...   # shipped studies, into expected/
python -m maintenance.expected --miniatures
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from maintenance import EXPECTED, MINIATURES, REFERENCES, ROOT, build
from windkeep.pipeline.comparison import compare

TABLES = ["summary.csv", "claims.csv", "sizing.csv"]
ORIGIN = ["git_commit", "platform", "package_versions"]


def keep_tables(results: Path, kept: Path) -> None:
    """Copy the tables that `windkeep compare` reads, without timings or rounding noise."""
    if kept.exists():
        print(compare(kept, results))
        shutil.rmtree(kept)
    kept.mkdir(parents=True)
    for name in TABLES:
        if (results / name).exists():
            table = pd.read_csv(results / name, dtype={"case": str})
            table = table.drop(columns="train_seconds", errors="ignore")
            table.round(6).to_csv(kept / name, index=False, float_format="{:z.10g}".format)


def keep_studies(names: list[str]) -> None:
    build([ROOT / f"config/studies/{name}.yaml" for name in names], ROOT, *names)
    for name in names:
        results = ROOT / "results" / name
        keep_tables(results, EXPECTED / name)
        record = json.loads((results / "origin/summary.csv.json").read_bytes())
        origin = json.dumps({part: record[part] for part in ORIGIN}, indent=1)
        (EXPECTED / name / "origin.json").write_text(origin + "\n", encoding="utf-8")


def keep_miniatures() -> None:
    with tempfile.TemporaryDirectory() as folder:
        build(MINIATURES, Path(folder))
        for study in MINIATURES:
            keep_tables(Path(folder, "results", study.stem), REFERENCES / study.stem)


if __name__ == "__main__":
    if sys.argv[1:] == ["--miniatures"]:
        keep_miniatures()
    else:
        keep_studies(sys.argv[1:] or sorted(folder.name for folder in EXPECTED.iterdir()))
