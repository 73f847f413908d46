from celery import shared_task

from triage.risk import services


@shared_task
def rescore_due() -> None:
    services.rescore_due()


@shared_task
def tidy_summaries() -> None:
    services.tidy_summaries()
