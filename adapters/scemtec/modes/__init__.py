"""An adapter for each mode."""
