"""How a make takes part in a probe, and the search of a port."""
