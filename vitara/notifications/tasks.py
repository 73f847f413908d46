from threading import BoundedSemaphore

from celery import shared_task

from vitara.celery import one_at_a_time
from vitara.notifications import heartbeat, outbox, receipts, replies

# Of the worker's eight threads. A push service that hangs must leave some for deadlines and heartbeats.
SENDERS = BoundedSemaphore(5)


@shared_task
def send_due() -> None:
    if SENDERS.acquire(blocking=False):
        try:
            outbox.send_due()
        finally:
            SENDERS.release()


@shared_task
@one_at_a_time
def ask_twilio() -> None:
    """Poll Twilio for what its callbacks have not brought: replies, and the fate of texts and calls."""
    if replies.replies_are_likely():
        replies.fetch()
    replies.handle_waiting()
    receipts.check_due()


@shared_task
def tidy_replies() -> None:
    """A STOP or a START can come at any time."""
    replies.fetch()
    replies.forget_old()


@shared_task
def outside_heartbeat() -> None:
    heartbeat.ping()
