import time
from typing import Any

from django.core.management import CommandError

from plans.adherence import job
from vitara.management.base import ClinicCommand


class Command(ClinicCommand):
    help = "Run the scheduled adherence job now, and wait until it is done."

    def handle(self, **options: Any) -> None:
        run = job.start()
        job.work()
        while run.chunks.exists():  # A running server's worker has taken a share.
            time.sleep(0.1)
            job.work()
        run.refresh_from_db()
        self.stdout.write(f"Plans judged: {run.judged}.")
        if run.failed:
            raise CommandError(f"Plans that could not be judged: {run.failed}. The log has their ids.")
