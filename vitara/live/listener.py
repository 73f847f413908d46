"""The one thread in a web process that hears of changes, and works out which desks to tell."""

import asyncio
import logging
import threading
import time
from collections.abc import Collection
from enum import StrEnum
from typing import Any, Protocol

from django.db import close_old_connections
from redis import Redis

from vitara.changes import Changes, broker, channel
from vitara.live import audience
from vitara.live.audience import Login
from vitara.live.pacing import RefreshPriority

# Lesser changes are gathered for this long, so that they share the queries about reach.
SECONDS_TO_GATHER = 0.5
SECONDS_BETWEEN_SIGNS_OF_LIFE = 3
SECONDS_OF_SILENCE = 10
SECONDS_BETWEEN_TRIES = 1

logger = logging.getLogger(__name__)


class ChangeTopic(StrEnum):
    PATIENTS = "patients"
    MESSAGES = "messages"


class Desks(Protocol):
    def logins(self) -> list[Login]: ...
    def tell(self, logins: Collection[Login], topic: ChangeTopic, rank: RefreshPriority) -> None: ...
    def show_life(self, logins: Collection[Login]) -> None: ...
    def end(self, logins: Collection[Login]) -> None: ...


class Listener(threading.Thread):
    def __init__(self, desks: Desks, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__(name="listener", daemon=True)
        self.desks, self.on_loop = desks, loop.call_soon_threadsafe
        self.loop, self.is_listening = loop, False

    def run(self) -> None:
        while True:
            try:
                with broker() as redis, redis.pubsub() as subscription:
                    self._listen(redis, subscription)
            except Exception as error:
                if self.loop.is_closed():
                    return
                if self.is_listening:
                    logger.warning("Desks poll until events can be pushed again: %s.", type(error).__name__)
                # A desk must never take a stream that has missed something for a quiet one.
                self.is_listening = False
                self.on_loop(self.desks.end, self.desks.logins())
                time.sleep(SECONDS_BETWEEN_TRIES)

    def _listen(self, redis: Redis, subscription: Any) -> None:
        subscription.subscribe(channel())
        if not subscription.get_message(timeout=SECONDS_OF_SILENCE):
            raise TimeoutError
        self.is_listening, heard_at = True, time.monotonic()
        gathered, gathered_until, checked_until = Changes(), 0.0, 0.0
        while (now := time.monotonic()) - heard_at < SECONDS_OF_SILENCE:
            if gathered.crises:
                self._tell_of_crises(gathered.crises)
                gathered.crises = set()
            if gathered and now >= gathered_until:
                self._tell_of_lesser(gathered)
                gathered, gathered_until = Changes(), now + SECONDS_TO_GATHER
            if now >= checked_until:
                redis.publish(channel(), Changes().encoded())  # Hearing it back shows that the broker works.
                self._check_logins()
                checked_until = now + SECONDS_BETWEEN_SIGNS_OF_LIFE
            wait = min(checked_until, gathered_until if gathered else checked_until) - time.monotonic()
            while message := subscription.get_message(timeout=max(0.0, wait)):
                if message["type"] != "message":  # The client has reconnected by itself, after a gap.
                    raise ConnectionResetError
                gathered.add(Changes.decoded(message["data"]))
                heard_at, wait = time.monotonic(), 0
        raise TimeoutError

    def _tell_of_crises(self, patient_ids: Collection[int]) -> None:
        for logins, is_team in audience.reaching(self._logins(), patient_ids):
            rank = RefreshPriority.CRISIS_OF_THEIR_OWN if is_team else RefreshPriority.CRISIS
            self.on_loop(self.desks.tell, logins, ChangeTopic.PATIENTS, rank)

    def _tell_of_lesser(self, changes: Changes) -> None:
        open_now = self._logins()
        for logins in audience.signed_in(
            [each for each in open_now if each.user_id in changes.users]
        ).values():
            self.on_loop(self.desks.tell, logins, ChangeTopic.MESSAGES, RefreshPriority.LESSER)
        for logins, _is_team in audience.reaching(open_now, changes.patients):
            self.on_loop(self.desks.tell, logins, ChangeTopic.PATIENTS, RefreshPriority.LESSER)

    def _check_logins(self) -> None:
        open_now = self._logins()
        good = {login for logins in audience.signed_in(open_now).values() for login in logins}
        self.on_loop(self.desks.end, set(open_now) - good)
        self.on_loop(self.desks.show_life, good)

    def _logins(self) -> list[Login]:
        close_old_connections()  # As at the start of a request.
        return self.desks.logins()
