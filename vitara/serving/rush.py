"""When readings queue up, the refreshes that can wait make way for them.

Python runs one thread at a time, so each screen that is being drawn slows every reading in its process.
"""

import math
import time

# A desk sends this with a timed refresh, while its event stream would still bring it any crisis.
CAN_WAIT = "HTTP_X_CAN_WAIT"
QUEUED_WRITES, SECONDS_AFTERWARDS = 4, 2
# In a rush such refreshes go one at a time, with a rest between them of this many times their length.
REST = 4


class Rush:
    """Used only on the event loop."""

    def __init__(self) -> None:
        self.until = self.next_refresh_at = 0.0

    @property
    def is_on(self) -> bool:
        return time.monotonic() < self.until

    def note_writes(self, unfinished: int) -> None:
        if unfinished >= QUEUED_WRITES:
            self.until = time.monotonic() + SECONDS_AFTERWARDS

    def take_turn(self) -> bool:
        """Whether a refresh may go now. If so, call `end_turn` after it."""
        if is_free := time.monotonic() >= self.next_refresh_at:
            self.next_refresh_at = math.inf
        return is_free

    def end_turn(self, *, began: float) -> None:
        now = time.monotonic()
        self.next_refresh_at = now + min(REST * (now - began), SECONDS_AFTERWARDS)


rush = Rush()
