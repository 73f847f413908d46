from celery import shared_task

from triage.demo import services


@shared_task
def trickle() -> None:
    services.trickle()
