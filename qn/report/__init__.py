"""A solution as one HTML file that opens offline and prints well."""

from qn.report.page import report_html

__all__ = ["report_html"]
