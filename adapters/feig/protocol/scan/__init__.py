"""The output of scan mode: its formats, and cutting it into lines and frames."""
