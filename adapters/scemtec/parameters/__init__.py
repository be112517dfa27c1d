"""A Scemtec reader's settings. Each is a block of its own, such as "system 4C"."""
