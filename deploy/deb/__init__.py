"""Builds the Debian packages: `make deb`. See docs/dev/installer.md."""
