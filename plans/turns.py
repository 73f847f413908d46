from collections.abc import Callable
from functools import wraps
from threading import Lock


def one_thread_at_a_time(sweep: Callable[[], None]) -> Callable[[], None]:
    """Beat keeps ticking during a long sweep, which must leave the worker's other threads to alerts."""
    busy = Lock()

    @wraps(sweep)
    def run() -> None:
        if busy.acquire(blocking=False):
            try:
                sweep()
            finally:
                busy.release()

    return run
