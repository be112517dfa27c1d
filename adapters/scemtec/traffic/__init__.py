"""Scemtec's bytes for captures, the debug log and `explain`: fields, secrets and events."""
