"""The models whose parameters we know."""

from adapters.feig.parameters.memory import CprMemory, Lr1002Memory
from adapters.parameters.declaration import Memory
from adapters.scemtec.parameters.memory import ScemtecMemory

MEMORIES: dict[str, type[Memory]] = {
    "feig-lr1002": Lr1002Memory,
    "feig-cpr": CprMemory,
    "scemtec": ScemtecMemory,
}
