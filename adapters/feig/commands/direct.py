"""A console for the command line, where no gateway listens to what the reader tells."""

from adapters.errors import RefusedError
from adapters.feig.commands.console import Console
from adapters.feig.queries import Queries
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings
from adapters.links.line import Line
from adapters.unheard import Unheard


class _InsistsOnLogin(Unheard):
    def problem(self, key: str, text: str | None) -> None:
        if key == "login" and text:
            raise RefusedError(text)


async def open_console(settings: FeigSettings, line: Line) -> Console:
    """Logs in and asks who the reader is. Changes nothing."""
    sink = _InsistsOnLogin()
    queries = Queries("NAME", Session(line, settings, sink.count), sink)
    await queries.introduce()
    return Console(queries, sink, direct=True)
