from contextlib import AsyncExitStack
from functools import partial

import pytest

from adapters.links.pool import Links
from adapters.registry import MODELS
from tests.adapters.feig.commands.giving import run_direct


@pytest.fixture
async def direct(bench):
    """Opens a reader as the command line does. Returns a function that gives it commands."""
    async with AsyncExitStack() as stack:

        async def connect(reader, model="feig-lr1002", **keys):
            keys |= await bench.plug_in(reader)
            settings = MODELS[model].settings(model=model, mode=reader.mode, **keys)
            line = await stack.enter_async_context(Links().line(settings))
            return partial(run_direct, await MODELS[model].console(settings, line))

        yield connect
