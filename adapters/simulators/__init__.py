"""Readers as they appear on the wire, for the demo, `simulate` and the tests.

They are a second reading of the manuals, and share no protocol code with the adapters: a mistake
in one then shows as a failing test. Nothing here is part of the package's Python API.
"""
