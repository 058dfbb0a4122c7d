"""Each paper's claims, judged on a grid study's summary."""

import pandas as pd
import xarray as xr

from windkeep.report.claims import as_table
from windkeep.report.grid.cases import Cases
from windkeep.report.grid.papers.asamov import claims as asamov
from windkeep.report.grid.papers.durante import claims as durante
from windkeep.report.grid.papers.gangammanavar import claims as gangammanavar
from windkeep.report.grid.papers.zephyr import claims as zephyr

PAPERS = {
    "durante": ("Durante, Nascimento and Powell", durante.claims),
    "asamov": ("Asamov, Salas and Powell", asamov.claims),
    "zephyr": ("Zéphyr and Anderson", zephyr.claims),
    "gangammanavar": ("Gangammanavar and Sen", gangammanavar.claims),
}


def judge_claims(summary: xr.Dataset) -> pd.DataFrame:
    """Every claim of the study's paper that it has the runs to test."""
    cases = Cases(summary)
    return as_table(PAPERS[cases.study["paper"]][1](summary, cases))
