"""Bytes from real readers and tags. They are other people's, so they live beside the checkout."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[3] / "shared" / "samples"


def samples(name):
    """The lines of one sample file, each with its `hex` as `bytes`. Call it inside a test."""
    path = FOLDER / f"{name}.jsonl"
    if not path.exists():
        pytest.skip(f"{path.name} is not distributed with the project, and is not beside it")
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    return [line | {"bytes": bytes.fromhex(line["hex"])} for line in lines]
