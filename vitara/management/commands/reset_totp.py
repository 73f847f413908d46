from typing import Any

from django.core.management import CommandError, CommandParser

from vitara.accounts import two_step
from vitara.management.base import ClinicCommand
from vitara.people.models import User


class Command(ClinicCommand):
    help = "Turn off two-step sign-in for a user who has lost both their app and their recovery codes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")

    def handle(self, *, name: str, **options: Any) -> None:
        user = User.objects.filter(username=name, two_step_since__isnull=False).first()
        if user is None:
            raise CommandError(f"No user named {name} has two-step sign-in.")
        two_step.turn_off(user, actor=None)
        self.stdout.write(f"{name} now signs in with the password alone, and can set up an app again.")
