"""Simulated FEIG readers. Sections are those of the LR1002's manual, unless marked CPR."""
