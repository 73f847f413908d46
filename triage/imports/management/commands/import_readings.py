import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from triage.imports.findings import Context, FileRefusedError
from triage.imports.services import Report, import_file
from triage.imports.times import ORDERS
from vitara.management.base import ClinicCommand
from vitara.people.models import Patient

REASONS_SHOWN = 20


class Command(ClinicCommand):
    help = "Import a device's export for one patient. Times with no zone are the patient's."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--patient", type=int, required=True, metavar="ID")
        parser.add_argument("--dry-run", action="store_true", help="Report without storing anything.")
        parser.add_argument("--json", action="store_true", help="Print the report as JSON.")
        parser.add_argument("--date-order", choices=ORDERS, help="For dates such as 01/02/2026.")
        parser.add_argument("--unit", default="", help="For a file that names no unit.")

    def handle(self, *, file: Path, dry_run: bool, **options: Any) -> None:
        patient = Patient.objects.filter(pk=options["patient"]).first()
        if patient is None:
            raise CommandError(f"There is no patient with id {options['patient']}.")
        context = Context(patient.pk, patient.zone, options["date_order"], options["unit"])
        try:
            with file.open("rb") as opened:
                report = import_file(opened, context, actor=None, dry_run=dry_run)
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        except FileRefusedError as refusal:
            raise CommandError(str(refusal)) from None
        self.stdout.write(_as_json(report) if options["json"] else _in_words(report, dry_run=dry_run))


def _as_json(report: Report) -> str:
    return json.dumps(vars(report) | {"skipped": [asdict(skipped) for skipped in report.skipped]})


def _in_words(report: Report, *, dry_run: bool) -> str:
    imported = ", ".join(f"{count} {kind}" for kind, count in report.imported.items()) or "nothing"
    reasons = Counter(skipped.reason for skipped in report.skipped)
    first_line = {skipped.reason: skipped.row for skipped in reversed(report.skipped)}
    return "\n".join(
        [
            f"Format: {report.format}",
            f"{'Would import' if dry_run else 'Imported'}: {imported}",
            f"Duplicates: {report.duplicates}",
            f"Skipped: {len(report.skipped)}",
            *(f"  {n} from line {first_line[why]}: {why}" for why, n in reasons.most_common(REASONS_SHOWN)),
        ]
    )
