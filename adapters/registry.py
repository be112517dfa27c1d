"""The reader models that the gateway knows. A new one is one more line here."""

from adapters.commands.declaration import Command
from adapters.feig.models import CPR, GENERIC, LR1002
from adapters.interface import Model
from adapters.scemtec.models import SCEMTEC

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        LR1002,
        CPR,
        GENERIC,
        SCEMTEC,
    )
}


def all_commands() -> list[Command]:
    return list(dict.fromkeys(command for model in MODELS.values() for command in model.commands))
