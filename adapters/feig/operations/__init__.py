"""What modes, commands and parameters have a reader do, over a session."""
