"""One web process. gunicorn starts it and replaces it if it dies; uvicorn speaks HTTP inside it."""

import contextlib
import gc
import os
import resource
import socket
import sys

import uvicorn
from gunicorn.workers import base

from vitara.serving.connections import MOST_CONNECTIONS, SECONDS_OF_PATIENCE, Connection
from vitara.serving.front import AsgiAdapter

SPARE_FILES = 128


class Server(uvicorn.Server):
    def __init__(self, worker: "Worker") -> None:
        self.worker = worker
        self.front = AsgiAdapter(
            worker.wsgi, threads=worker.cfg.threads, proxies=worker.cfg.forwarded_allow_ips
        )
        config = uvicorn.Config(
            self.front,
            interface="asgi3",
            http=Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=worker.cfg.backlog,
            timeout_keep_alive=SECONDS_OF_PATIENCE,
            timeout_graceful_shutdown=worker.cfg.graceful_timeout,
        )
        super().__init__(config)

    async def on_tick(self, counter: int) -> bool:
        if counter % 10 == 0:
            self.worker.notify()
            Connection.drop_overdue()
        is_orphan = os.getppid() != self.worker.ppid
        return await super().on_tick(counter) or is_orphan or not self.worker.alive

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.front.end_streams()
        await super().shutdown(sockets)


class Worker(base.Worker):  # type: ignore[misc]
    def run(self) -> None:
        Connection.most = _connections_allowed()
        # After each query a thread waits its turn behind any that is computing: for 5 ms, by default.
        sys.setswitchinterval(0.0005)
        gc.freeze()  # What was loaded at the start lasts, so collections need not walk it.
        Server(self).run([listener.sock for listener in self.sockets])


def _connections_allowed() -> int:
    """Each can need two files: its socket, and a spool."""
    wanted = 2 * MOST_CONNECTIONS + SPARE_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard) if hard > 0 else wanted, hard))
        return min(MOST_CONNECTIONS, (resource.getrlimit(resource.RLIMIT_NOFILE)[0] - SPARE_FILES) // 2)
    return MOST_CONNECTIONS
