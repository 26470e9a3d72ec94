"""Any model as an .xlsx workbook, in sheets that a person can edit."""

from qn.formats.workbook.reading import lone_table, read
from qn.formats.workbook.writing import write

__all__ = ["lone_table", "read", "write"]
