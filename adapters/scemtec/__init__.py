"""Scemtec readers. Section and function numbers are those of the STX/ETX protocol 4.85."""
