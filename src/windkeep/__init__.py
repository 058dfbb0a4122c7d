"""Run a fleet of batteries on a congested grid when the wind will not match its forecast.

The stable interface is the command line, the study file, the workflow's targets and the files
that they write. The subpackages are internal and may change in any release.
"""

from importlib.metadata import version

__version__ = version("windkeep")
