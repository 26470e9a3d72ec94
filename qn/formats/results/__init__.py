"""A solution's figures as text, as CSV and as the columns of a table."""
