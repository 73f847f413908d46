"""Everything that could get in a crisis's way: sensors, slow uploads and open desks, in a process apart."""

import asyncio
import contextlib
import multiprocessing
import re
import time
from collections import Counter
from random import Random

from tests.benchmarks import senders

REGION = re.compile(r"<[^<>]* hx-get=[^<>]*every \d+s[^<>]*>")
SECONDS_TO_SETTLE = 10


class Rush:
    """While this is open, `requests` are posted at `rate` a second.

    Afterwards, `counts` says what was done.
    """

    def __init__(self, port, *, requests, rate, upload_tokens, cookies):
        context = multiprocessing.get_context("fork")
        self.port, self.counts = port, Counter()
        self.here, self.there = context.Pipe()
        work = (requests, rate, upload_tokens, cookies)
        self.process = context.Process(target=lambda: asyncio.run(self._run(*work)), daemon=True)

    def __enter__(self):
        self.process.start()
        self.there.close()
        self.here.recv()  # Once every desk is open.
        time.sleep(SECONDS_TO_SETTLE)
        self.here.send("begin")
        return self

    def __exit__(self, *error):
        self.here.send("end")
        self.counts = self.here.recv()
        self.process.kill()

    async def _run(self, requests, rate, upload_tokens, cookies):
        async with asyncio.TaskGroup() as tasks:
            for number, cookie in enumerate(cookies):
                tasks.create_task(self._keep_a_desk(cookie, Random(number), tasks, opened := asyncio.Event()))
                await opened.wait()
            tasks.create_task(senders.send_all(self.port, self._counted(requests), rate=rate))
            for token in upload_tokens:
                tasks.create_task(self._upload_slowly(token))
            self.there.send("open")
            await asyncio.to_thread(self.there.recv)
            self.counts, began = Counter(), time.perf_counter()
            await asyncio.to_thread(self.there.recv)
            self.there.send(dict(self.counts, seconds=time.perf_counter() - began))

    def _counted(self, requests):
        for request in requests:
            self.counts["posts"] += 1
            yield request

    async def _upload_slowly(self, token):
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        request = senders.post("/api/v1/observations/bulk/", [{}] * 5000, f"Authorization: Bearer {token}")
        writer.write(request[:400])
        for byte in request[400:]:
            await asyncio.sleep(1)
            assert not reader.at_eof()
            writer.write(bytes([byte]))

    async def _keep_a_desk(self, cookie, chance, tasks, opened):
        """As static/js/live.js does, by what the desk's own page asks for."""

        def get(path, *lines):
            return "\r\n".join(
                [f"GET {path} HTTP/1.1", "Host: 127.0.0.1", f"Cookie: {cookie}", *lines, "", ""]
            ).encode()

        async def refresh(path, tick, seconds, pushed):
            connection = await asyncio.open_connection("127.0.0.1", self.port)
            wait = chance.uniform(0, seconds)
            while True:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(pushed.wait(), wait)
                lines = ["HX-Request: true", *([] if pushed.is_set() else ["X-Can-Wait: 1"])]
                pushed.clear()
                is_put_off = await senders.exchange(*connection, get(path, *lines), can_wait=True) is None
                self.counts["put off" if is_put_off else "fetches"] += 1
                wait = tick if is_put_off else seconds

        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        page, topics = (await senders.exchange(reader, writer, get("/triage/"))).decode(), {}
        for tag in REGION.findall(page):
            said = dict(re.findall(r'([\w-]+)="([^"]*)"', tag))
            tick = int(re.search(r"every (\d+)s", tag)[1])
            topics[pushed := asyncio.Event()] = said.get("data-pushed", "").encode().split()
            tasks.create_task(refresh(said["hx-get"], tick, int(said.get("data-slow-poll", tick)), pushed))
        assert any(topics.values())
        writer.write(get("/events/"))
        await reader.readuntil(b"data: ")
        await reader.readline()  # It names every topic, and the page was drawn a moment ago.
        opened.set()
        while line := await reader.readline():
            for pushed, names in topics.items():
                if line.startswith(b"data:") and any(name in line for name in names):
                    pushed.set()
        raise AssertionError("A desk lost its stream.")
