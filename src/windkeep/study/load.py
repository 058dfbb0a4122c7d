"""Read a study, and check all that can be checked before any work is done."""

from collections.abc import Collection, Mapping
from pathlib import Path

from windkeep.errors import InputError
from windkeep.settings.grid import Study
from windkeep.settings.merchant import MerchantStudy
from windkeep.settings.section import not_among
from windkeep.settings.study_file import read_study_file
from windkeep.study.grid.checks import errors


class UnknownPaperError(InputError):
    """The study names a paper that is not in the table."""


def load_study(
    path: Path, papers: Mapping[str, Collection[str]] | None = None
) -> Study | MerchantStudy:
    """Raise an InputError for the first error. `papers` holds the names for each kind of study."""
    file = read_study_file(path)
    study = file.settings()
    if papers is not None and study.paper is not None and study.paper not in papers[study.kind]:
        refusal = file.refusal(("paper",), not_among(study.paper, papers[study.kind]))
        raise UnknownPaperError(str(refusal))
    if isinstance(study, Study) and (error := next(errors(study), None)):
        raise file.refusal(*error)
    return study
