from celery import shared_task

from triage.imports import jobs


@shared_task
def sweep() -> None:
    jobs.sweep()
