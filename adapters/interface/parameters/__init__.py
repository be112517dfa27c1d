"""A reader's stored parameters, by name and unit. Only the command line imports this."""
