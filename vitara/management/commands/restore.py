from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from vitara.backups.archive import BackupError
from vitara.backups.load import restore
from vitara.management.base import ClinicCommand


class Command(ClinicCommand):
    help = "Load a backup into an empty SQLite or PostgreSQL database. It needs the clinic's keys."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="Erase what the database holds now.")

    def prepare_database(self) -> None:
        """The backup says which schema it needs, and opening it tests the keys."""

    def handle(self, *, file: Path, replace: bool, **options: Any) -> None:
        try:
            with file.open("rb") as opened:
                made_at = restore(opened, replace=replace)
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        except BackupError as refusal:
            raise CommandError(f"{refusal} Nothing was restored.") from None
        self.stdout.write(f"Restored the clinic as it was at {made_at:%Y-%m-%d %H:%M:%S %Z}.")
