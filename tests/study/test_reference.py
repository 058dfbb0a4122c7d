from pathlib import Path

from maintenance import reference

DOCS = Path(__file__).parents[2] / "docs"


def test_the_generated_docs_are_current():
    assert (DOCS / "settings.md").read_text("utf-8") == reference.markdown(), "Run make docs."
    assert (DOCS / "study.schema.json").read_text("utf-8") == reference.schema(), "Run make docs."
