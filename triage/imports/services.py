from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import BinaryIO

from django.utils.translation import gettext as _

from triage.imports.findings import Context, FileRefusedError, Found, Skipped
from triage.imports.readers import READERS
from triage.imports.tables import decode
from triage.observations.intake import Refused
from triage.observations.services import preview_readings, record_readings
from vitara.people.models import User

LARGEST_FILE_MB = 100
# Small, so that live readings get their turn between two transactions.
READINGS_PER_TRANSACTION = 1000


@dataclass
class Report:
    format: str
    imported: Counter[str] = field(default_factory=Counter)
    duplicates: int = 0
    skipped: list[Skipped] = field(default_factory=list)


def import_file(file: BinaryIO, context: Context, *, actor: User | None, dry_run: bool = False) -> Report:
    """Read the whole file before storing any of it. Running it again adds only what is missing."""
    name, findings = _read(file, context)
    report = Report(name, skipped=[finding for finding in findings if isinstance(finding, Skipped)])
    take_in = preview_readings if dry_run else record_readings
    for batch in _newest_first([finding for finding in findings if isinstance(finding, Found)]):
        for found, outcome in zip(batch, take_in([found.entry for found in batch], actor=actor), strict=True):
            if isinstance(outcome, Refused):
                reason = " ".join(f"{name}: {' '.join(why)}" for name, why in outcome.errors.items())
                report.skipped.append(Skipped(found.row, reason))
            elif outcome.is_new:
                report.imported[str(found.entry.kind)] += 1
            else:
                report.duplicates += 1
    report.skipped.sort(key=lambda skipped: skipped.row)
    if not (report.imported or report.duplicates):
        examples = [_(" Line %(row)d: %(reason)s") % asdict(skipped) for skipped in report.skipped[:3]]
        raise FileRefusedError(_("The file holds no usable reading.") + "".join(examples))
    return report


def _read(file: BinaryIO, context: Context) -> tuple[str, list[Found | Skipped]]:
    content = file.read(LARGEST_FILE_MB * 2**20 + 1)
    if len(content) > LARGEST_FILE_MB * 2**20:
        raise FileRefusedError(_("The file is larger than %(size)d MB.") % {"size": LARGEST_FILE_MB})
    text = decode(content)
    for name, read in READERS.items():
        if (findings := read(text, context)) is not None:
            return name, list(findings)
    raise FileRefusedError(
        _("This is not a format that Vitara reads: a Dexcom Clarity CSV with English headings.")
    )


def _newest_first(readings: list[Found]) -> Iterator[list[Found]]:
    """Batches, each in time order. In any other order, each batch's last reading would pass for current."""
    batch: list[Found] = []
    newest_first = sorted(readings, key=lambda found: found.at)[::-1]
    for _second, together in groupby(newest_first, key=lambda found: found.at):
        batch += together  # Twins stay together, so that a dry run counts them too.
        if len(batch) >= READINGS_PER_TRANSACTION:
            yield batch[::-1]
            batch = []
    if batch:
        yield batch[::-1]
