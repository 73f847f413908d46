import sys
from getpass import getpass
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import CommandError, CommandParser

from vitara.management.base import ClinicCommand
from vitara.people.models import User
from vitara.people.roles import Role
from vitara.people.services import save_user


class Command(ClinicCommand):
    help = "Create a login. The password is asked for, or read from standard input."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument("--email", default="")
        parser.add_argument("--no-password", action="store_true", help="For a login that only uses tokens.")

    def handle(self, *, name: str, role: str, email: str, no_password: bool, **options: Any) -> None:
        user = User(username=name, role=role, email=email)
        user.full_clean(exclude=["password"])
        if not no_password:
            password = _ask_for_password()
            try:
                validate_password(password, user)
            except ValidationError as refusal:
                raise ValidationError({"password": refusal.messages}) from None
            user.set_password(password)
        save_user(user, actor=None)
        self.stdout.write(f"Created {user.username} ({role}) with id {user.pk}.")


def _ask_for_password() -> str:
    if not sys.stdin.isatty():
        if password := sys.stdin.readline().rstrip("\r\n"):
            return password
        raise CommandError("Give a password on standard input, or pass --no-password.")
    password = getpass("Password: ")
    if password != getpass("Password again: "):
        raise CommandError("The two passwords differ.")
    return password
