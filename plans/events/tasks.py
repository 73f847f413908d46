from celery import shared_task

from plans.events import outbox
from vitara.celery import one_at_a_time


@shared_task
@one_at_a_time
def send_due() -> None:
    outbox.send_due()
