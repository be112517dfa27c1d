"""A reader's stored parameters, by name and unit."""
