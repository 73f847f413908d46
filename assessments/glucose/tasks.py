from celery import shared_task

from assessments.glucose import follow_up


@shared_task
def run_due_timers() -> None:
    follow_up.run_due_timers()
