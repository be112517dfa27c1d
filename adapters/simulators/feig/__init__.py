"""Simulated FEIG readers. Section numbers are those of the LR1002's system manual."""
