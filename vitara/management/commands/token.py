from datetime import timedelta
from typing import Any

from django.core.management import CommandError, CommandParser

from vitara.management.base import ClinicCommand
from vitara.people.models import Patient, User
from vitara.people.tokens import LONGEST_DAYS, issue_token


class Command(ClinicCommand):
    help = "Print a new API token for a user, and nothing else."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--days", type=int, help="Until it expires. By default it never does.")
        parser.add_argument("--patient", type=int, metavar="ID", help="Make a device token for this patient.")

    def handle(self, *, name: str, days: int | None, patient: int | None, **options: Any) -> None:
        user = User.objects.filter(username=name, is_active=True).first()
        if user is None:
            raise CommandError(f"There is no active user named {name}.")
        if days is not None and not 1 <= days <= LONGEST_DAYS:
            raise CommandError(f"--days must be between 1 and {LONGEST_DAYS}.")
        wearer = None if patient is None else Patient.objects.filter(pk=patient).first()
        if patient is not None and wearer is None:
            raise CommandError(f"There is no patient with id {patient}.")
        lifetime = timedelta(days) if days else None
        self.stdout.write(issue_token(user, actor=None, lifetime=lifetime, patient=wearer))
