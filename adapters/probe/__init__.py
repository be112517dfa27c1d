"""Finds the readers on one port, by listening and by questions that change nothing."""
