"""The commands of Scemtec readers. None of them stops a reader that runs on its own."""
