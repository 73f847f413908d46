"""Getting through a large batch quickly."""

import gc
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from typing import TypeVar

from django.db import close_old_connections

Part = TypeVar("Part")
Result = TypeVar("Result")

OBJECTS_BETWEEN_COLLECTIONS = 1_000_000

# Its thread is started when first needed, and keeps its connection as a request's thread does.
_second_thread = ThreadPoolExecutor(1, thread_name_prefix="batch")


class _FewerCollections(ContextDecorator):
    """A batch frees its many small objects at its end, so looking for cycles among them is wasted.

    Batches overlap, so this lasts until the last has ended. That may be never, so it only raises the bar.
    """

    def __init__(self) -> None:
        self._lock, self._batches, self._usual = threading.Lock(), 0, 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._batches:
                self._usual = gc.get_threshold()[0]
                gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
            self._batches += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._batches -= 1
            if not self._batches:
                gc.set_threshold(self._usual)


fewer_garbage_collections = _FewerCollections()


def on_two_threads(work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
    """While one part waits for the database, Python gets on with another. Results are in order."""
    queue, results = enumerate(parts), {}

    def take_parts() -> None:
        close_old_connections()
        for place, part in queue:
            results[place] = work(part)

    helper = _second_thread.submit(take_parts)
    try:
        take_parts()
    finally:
        if not helper.cancel():  # It never began, if another batch had the thread.
            helper.result()
    return [results[place] for place in range(len(parts))]
