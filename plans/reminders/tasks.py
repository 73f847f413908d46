from celery import shared_task

from plans.reminders import services
from vitara.celery import one_at_a_time


@shared_task
@one_at_a_time
def send_due() -> None:
    services.send_due()
