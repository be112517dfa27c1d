"""Talks to readers."""
