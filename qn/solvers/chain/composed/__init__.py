"""The chain of a closed model whose stations only pass jobs on, built with whole arrays."""
