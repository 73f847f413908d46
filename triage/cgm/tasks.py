from celery import shared_task

from triage.cgm import services


@shared_task
def refresh_flags() -> None:
    services.refresh_due()
