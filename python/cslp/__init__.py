"""Compress logs into grammars, and grep them without decompressing.

A source is a path, a glob, an fsspec URL or a binary file object. Options carry the names of the
command's long flags. The data source for Spark is in `cslp.spark`.
"""

from cslp._errors import ChangedError, DamagedError, Error, PatternError, SearchWarning
from cslp._files import open
from cslp._native import VERSION
from cslp._options import CompressOptions, GrepOptions
from cslp._search import Hit, count, grep
from cslp._storing import compress
from cslp._tables import aggregate, templates

__version__: str = VERSION
__all__ = [
    "ChangedError",
    "CompressOptions",
    "DamagedError",
    "Error",
    "GrepOptions",
    "Hit",
    "PatternError",
    "SearchWarning",
    "aggregate",
    "compress",
    "count",
    "grep",
    "open",
    "templates",
]
