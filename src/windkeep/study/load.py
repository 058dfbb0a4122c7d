"""Read a study, and check all that can be checked before any work is done."""

from collections.abc import Collection, Mapping
from pathlib import Path

from windkeep.errors import InputError
from windkeep.settings.grid import Study
from windkeep.settings.merchant import MerchantStudy
from windkeep.settings.section import not_among
from windkeep.settings.study_file import read_study_file
from windkeep.study.grid.checks import errors
from windkeep.study.grid.grids import grid_reader
from windkeep.study.grid.penalties import with_defaults_above_prices


class UnknownPaperError(InputError):
    """The study names a paper that is not in the table."""


def load_study(
    path: Path,
    papers: Mapping[str, Collection[str]] | None = None,
    stand_ins: Mapping[str, Path] | None = None,
) -> Study | MerchantStudy:
    """Raise an InputError for the first error. `papers` holds the names for each kind of study.

    `stand_ins` maps file names in the study to the files that are read instead.
    """
    file = read_study_file(path)
    study = file.settings(stand_ins)
    if papers is not None and study.paper is not None and study.paper not in papers[study.kind]:
        refusal = file.refusal(("paper",), not_among(study.paper, papers[study.kind]))
        raise UnknownPaperError(str(refusal))
    if not isinstance(study, Study):
        return study
    read = grid_reader()
    if error := next(errors(study, read), None):
        raise file.refusal(*error)
    return with_defaults_above_prices(study, read)
