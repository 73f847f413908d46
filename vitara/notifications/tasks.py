from threading import BoundedSemaphore

from celery import shared_task

from vitara.notifications import outbox

# Of the worker's eight threads. A push service that hangs must leave some for deadlines and heartbeats.
SENDERS = BoundedSemaphore(5)


@shared_task
def send_due() -> None:
    if SENDERS.acquire(blocking=False):
        try:
            outbox.send_due()
        finally:
            SENDERS.release()
