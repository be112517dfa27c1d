"""A site in miniature, made of real parts. tests/conftest.py hands them out as fixtures."""
