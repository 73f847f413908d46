from celery import shared_task

from plans.adherence import job
from vitara.celery import one_at_a_time


@shared_task
@one_at_a_time
def run_due() -> None:
    job.start_if_due()
    job.work()
    job.retry_failed()
