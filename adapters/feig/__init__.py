"""FEIG readers. Section numbers in comments are those of the LR1002 manual unless they say CPR."""
