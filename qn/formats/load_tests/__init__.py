"""What load-testing tools write, read as the readings that a fit needs."""
