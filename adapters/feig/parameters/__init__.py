"""The configuration blocks (CFG) of FEIG readers."""
