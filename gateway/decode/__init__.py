"""What the bytes on a tag mean: pure functions, which answer None rather than guess."""
