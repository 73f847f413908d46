from celery import shared_task

from plans.events import outbox
from plans.turns import one_thread_at_a_time


@shared_task
@one_thread_at_a_time
def send_due() -> None:
    outbox.send_due()
