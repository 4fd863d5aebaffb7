"""The report of a job: one offline HTML file that can be mailed and printed."""

from lifeframe.report.inputs import ReportInputs, ResultTable
from lifeframe.report.page import render

__all__ = ["ReportInputs", "ResultTable", "render"]
