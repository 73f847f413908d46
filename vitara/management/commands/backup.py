from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from vitara.backups.archive import BackupError
from vitara.backups.dump import back_up
from vitara.management.base import ClinicCommand


class Command(ClinicCommand):
    help = "Write the whole database to one encrypted file. Vitara can keep running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            rows = back_up(file)
        except OSError as error:
            raise CommandError(f"Cannot write {file}: {error.strerror}.") from None
        except BackupError as refusal:
            raise CommandError(str(refusal)) from None
        self.stdout.write(f"Wrote {rows} rows to {file}. It holds no keys, and cannot be read without them.")
