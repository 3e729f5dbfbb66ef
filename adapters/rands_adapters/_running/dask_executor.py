"""A Dask client as an executor.

Dask's own, ``Client.get_executor``, fails when a worker dies while its result is being fetched: the future may
get an unrelated ValueError, or never finish.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import suppress
from typing import Any


class DaskExecutor(Executor):
    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        task, future = self._client.submit(fn, *args, pure=False, **kwargs), Future[Any]()
        future.add_done_callback(lambda ended: task.cancel() if ended.cancelled() else task.release())
        self._client.loop.add_callback(self._relay, task, future)
        return future

    async def _relay(self, task: Any, future: "Future[Any]") -> None:
        with suppress(InvalidStateError):  # The future was cancelled meanwhile.
            try:
                result = await self._client.gather(task, asynchronous=True)
            except asyncio.CancelledError:
                future.set_exception(CancelledError())
            except BaseException as error:  # A model's SystemExit too belongs to the caller, and not to Dask's loop.
                future.set_exception(error)
            else:
                future.set_result(result)
