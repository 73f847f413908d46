from celery import shared_task

from triage.alerts import services


@shared_task
def end_due_follow_ups() -> None:
    services.end_due_follow_ups()
