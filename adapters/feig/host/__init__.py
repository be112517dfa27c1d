"""ISO Host Mode: the reader looks for tags only when we ask."""
