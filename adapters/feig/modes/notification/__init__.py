"""Notification mode of the long-range readers."""
