"""The commands of FEIG readers and their tags. `tables` says which model has which."""
