"""What goes into a bundle for a bug report, and what is kept out of it."""
