from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from vitara.health.models import Process
from vitara.health.selectors import silent_processes


class Command(BaseCommand):
    help = "Exit 1 unless a process of this kind has been heard from lately. For a container's health check."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("process", choices=Process.values)

    def handle(self, *, process: str, **options: Any) -> None:
        if silent_processes([Process(process)]):
            raise CommandError(f"Nothing has been heard from {Process(process).label}.")
