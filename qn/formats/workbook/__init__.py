"""Any model as an .xlsx workbook, in sheets that a person can edit."""
