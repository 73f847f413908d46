"""Which version of an Observation stands, where a file holds it with its corrections."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from django.utils.translation import gettext as _

from triage.fhir.client_ids import CORRECTED
from triage.fhir.parsing import CORRECTIONS, RETRACTION
from triage.imports.findings import Finding, Found, Skipped, Withdrawal
from triage.imports.spool import DiskSorter


class ResourceVersion(NamedTuple):
    row: int
    # What it shares with its other versions: an identifier, or the resource's id.
    name: str
    client_id: str
    status: str
    # When it was last updated, and its version's number. Zero where the file does not say.
    age: tuple[int, int]
    # A revision's, each as its system and value.
    identifiers: list[tuple[str, str]]
    readings: list[Found]

    @property
    def is_revision(self) -> bool:
        return self.status in (*CORRECTIONS, RETRACTION)


class ResourceVersions:
    """Holds them back until the file ends, since a correction can come anywhere in it."""

    def __init__(self, spool: DiskSorter) -> None:
        self.spool = spool
        self.revised: set[str] = set()

    def add(self, version: ResourceVersion) -> None:
        self.spool.add((*version[:-1], [tuple(found) for found in version.readings]))
        if version.is_revision:
            self.revised.add(version.name)

    def settled(self) -> Iterator[Finding]:
        by_name = defaultdict(list)
        for *facts, readings in self.spool.items():
            version = ResourceVersion._make([*facts, list(map(Found._make, readings))])
            if version.name in self.revised:
                by_name[version.name].append(version)
            else:
                yield from version.readings
        for versions in by_name.values():
            yield from _settled(versions)


def _settled(versions: list[ResourceVersion]) -> Iterator[Finding]:
    standing = [version for version in versions if not version.is_revision]
    revisions = [version for version in versions if version.is_revision]
    for revision in sorted(revisions, key=lambda each: (each.age, each.status == RETRACTION, each.row)):
        for old in _meant(standing, revision):
            standing.remove(old)
            yield Skipped(old.row, _("Row %(row)d corrects it, or takes it back.") % {"row": revision.row})
            yield from (Withdrawal(old.row, old.client_id, found, is_replaced=True) for found in old.readings)
        if revision.status == RETRACTION:
            yield Skipped(revision.row, _("Its status is “entered-in-error”."))
            described: list[Found | None] = [*revision.readings] or [None]
            yield from (
                Withdrawal(revision.row, revision.client_id, found, identifiers=revision.identifiers)
                for found in described
            )
        else:
            standing.append(revision)
    for version in standing:
        for found in version.readings:
            if version.is_revision:
                yield Withdrawal(
                    version.row, version.client_id, found, is_correction=True, identifiers=version.identifiers
                )
                yield found._replace(client_id=found.client_id and found.client_id + CORRECTED)
            else:  # It shares the identifier and still stands, so no correction may void it.
                yield Withdrawal(version.row, "", found, is_correction=True)
                yield found


def _meant(standing: list[ResourceVersion], revision: ResourceVersion) -> list[ResourceVersion]:
    """Some senders give many readings one identifier. The vital and the time then choose."""

    def key(version: ResourceVersion) -> tuple[str, int]:
        return (version.readings[0].kind, version.readings[0].second) if version.readings else ("", 0)

    of_kind = [old for old in standing if key(old)[0] == key(revision)[0]] or standing
    same = [old for old in of_kind if key(old) == key(revision)]
    return same or (list(of_kind) if len(set(map(key, of_kind))) == 1 else [])
