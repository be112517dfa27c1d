"""FEIG's bytes for captures, the debug log and `explain`: their fields, secrets and events."""
