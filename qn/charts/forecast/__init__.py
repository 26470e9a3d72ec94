"""A forecast in words and in plots, which the Plan page and the report share."""
