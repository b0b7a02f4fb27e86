"""An event loop in a thread of its own, for clients whose libraries are asynchronous."""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

_Result = TypeVar("_Result")
_Ticket = TypeVar("_Ticket")


class LoopThread:
    def __init__(self, name: str) -> None:
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def _run(self) -> None:
        with contextlib.closing(self._loop):
            self._loop.run_forever()

    def submit(self, work: Coroutine[Any, Any, _Result]) -> Future[_Result]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def close(self, tidy: Callable[[], Awaitable[None]]) -> Future[None]:
        """Cancels what is under way, so that no old move can still leave."""

        async def finish() -> None:
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)
            await tidy()

        finished = self.submit(finish())
        finished.add_done_callback(lambda _: self._loop.call_soon_threadsafe(self._loop.stop))
        return finished


class Pending(Generic[_Ticket, _Result]):
    """Work that another thread has, by ticket."""

    def __init__(self) -> None:
        self.futures: list[tuple[_Ticket, Future[_Result]]] = []

    def take_done(self) -> list[tuple[_Ticket, _Result]]:
        done = [each for each in self.futures if each[1].done()]
        self.futures = [each for each in self.futures if all(each is not d for d in done)]
        return [(ticket, future.result()) for ticket, future in done]
