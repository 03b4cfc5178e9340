"""Pages to listen to: one for each result, and an index for a batch.

A page holds its own style and script, and links to its audio and picture by relative addresses,
so it opens from disk and survives a move of its folder.
"""

from nmfsep.plots.report.audio import Outlines, preview
from nmfsep.plots.report.index import Entry, write_index
from nmfsep.plots.report.result import write_report

__all__ = ["Entry", "Outlines", "preview", "write_index", "write_report"]
