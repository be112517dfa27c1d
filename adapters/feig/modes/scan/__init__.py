"""Scan mode (3.5; CPR 2.3): the reader sends a line for each tag, unasked and unchecked."""
