"""Home Assistant: each reader as a tag scanner with two sensors. Imported only if configured."""
