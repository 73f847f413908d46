from typing import Any

from django.core.management import CommandError, CommandParser

from vitara.management.base import ClinicCommand
from vitara.people.models import User
from vitara.people.tokens import issue_token


class Command(ClinicCommand):
    help = "Print a new API token for a user, and nothing else."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")

    def handle(self, *, name: str, **options: Any) -> None:
        user = User.objects.filter(username=name, is_active=True).first()
        if user is None:
            raise CommandError(f"There is no active user named {name}.")
        self.stdout.write(issue_token(user, actor=None))
