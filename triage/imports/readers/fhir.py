"""FHIR resources: Observations, and the Patient whom they are of."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from triage.fhir import parsing
from triage.imports.findings import Context, FileRefusedError, Finding, Found, Provenance, Skipped, quoted
from triage.imports.units import plain_words


class Resources:
    """One file's resources, in turn."""

    def __init__(self, context: Context, provenance: Provenance) -> None:
        self.context, self.provenance = context, provenance
        self.subject = ""

    def read(self, row: int, resource: Mapping[str, Any]) -> Iterator[Finding]:
        name = plain_words(str(resource["resourceType"] or ""))
        if name == "patient":
            self.provenance.name = quoted(_name(resource))
            self.provenance.born = quoted(resource.get("birthDate") or "")
        elif name == "observation":
            yield from self._observation(row, resource)
        elif not name:
            yield Skipped(row, _("It has no resource type."))

    def _observation(self, row: int, resource: Mapping[str, Any]) -> Iterator[Finding]:
        try:
            entries = parsing.entries_of(resource, patient_id=self.context.patient_id)
        except ValidationError as refusal:
            yield Skipped(row, " ".join(f"{at}: {why[0]}" for at, why in refusal.message_dict.items()))
            return
        self._check_subject(parsing.part(resource, "subject"))
        for entry in entries:
            moment = entry.observed_at
            assert moment is not None
            yield Found(
                row,
                int(moment.replace(tzinfo=moment.tzinfo or self.context.zone).timestamp()),
                str(entry.kind),
                str(entry.value or entry.systolic or ""),
                str(entry.unit),
                str(entry.source),
                str(entry.diastolic or ""),
                is_half=bool(entry.systolic) != bool(entry.diastolic),
            )

    def _check_subject(self, subject: Mapping[str, Any]) -> None:
        reference = str(subject.get("reference") or "").split("/_history")[0]
        person = reference.replace(":", "/").rpartition("/")[2]
        if person and self.subject and person != self.subject:
            raise FileRefusedError(
                _("The file holds readings of more than one patient. Export one at a time.")
            )
        self.subject = self.subject or person
        self.provenance.name = self.provenance.name or quoted(subject.get("display") or "")


def _name(patient: Mapping[str, Any]) -> str:
    name = next(iter(parsing.parts(patient, "name")), {})
    given = name["given"] if isinstance(name.get("given"), list) else []
    return " ".join(map(str, [*given, name.get("family") or ""])).strip() or str(name.get("text") or "")
