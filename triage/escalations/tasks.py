from celery import shared_task

from triage.escalations import services


@shared_task
def widen_overdue() -> None:
    services.widen_overdue()
