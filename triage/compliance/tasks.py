from celery import shared_task

from triage.compliance import services


@shared_task
def send_digests() -> None:
    services.send_digests()
