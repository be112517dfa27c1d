"""The models whose parameters we know."""

from adapters.parameters.declaration import Memory

MEMORIES: dict[str, type[Memory]] = {}
