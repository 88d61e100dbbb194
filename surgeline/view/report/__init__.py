"""One HTML file that tells the story of a run or a study, and needs nothing else to open."""

from .page import write_report

__all__ = ["write_report"]
