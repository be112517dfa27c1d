"""The bytes on a reader's links, without secrets: captures, the debug log, and `explain`."""
