"""A Scemtec reader, after the STX/ETX protocol 4.85. Numbers in comments are its sections."""
