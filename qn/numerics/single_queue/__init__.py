"""One station with Poisson arrivals: Erlang's formulas, and one server with any service."""
