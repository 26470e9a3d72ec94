"""The cells, numbers and tables that CSV files, workbooks and pasted text share."""
