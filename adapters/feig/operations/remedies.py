"""How a user changes a reader's parameters, as the end of a problem's text."""

from adapters.feig.settings import FACTORY_PORT, FeigSettings

MAKERS_TOOLS = "with FEIG's tools"


def run_setup(name: str, settings: FeigSettings) -> str:
    port = "" if settings.port else f" --port tcp://{settings.source or 'ADDRESS'}:{FACTORY_PORT}"
    return f"run `rfid-gateway reader setup {name}{port}`"


def with_params(settings: FeigSettings) -> str:
    return "with `rfid-gateway reader params`" if settings.family else MAKERS_TOOLS
