"""FHIR resources: Observations, and the Patient whom they are of."""

from collections.abc import Iterator, Mapping
from datetime import UTC
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from triage.fhir import parsing
from triage.fhir.client_ids import client_id_for, identifier_text
from triage.imports.findings import (
    Context,
    FileRefusedError,
    Finding,
    Found,
    Provenance,
    Skipped,
    quoted,
)
from triage.imports.readers.fhir_versions import ResourceVersion, ResourceVersions
from triage.imports.times import second_of
from triage.imports.units import plain_words
from triage.observations.intake import Entry


class Resources:
    """One file's resources, in turn. Their readings wait in `versions`."""

    def __init__(self, context: Context, provenance: Provenance, versions: ResourceVersions) -> None:
        self.context, self.provenance, self.versions = context, provenance, versions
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
        status = parsing.status_of(resource)
        try:
            # What a retraction describes helps to find the reading that it means.
            described = {**resource, "status": "final"} if status == parsing.RETRACTION else resource
            entries = parsing.entries_of(described, patient_id=self.context.patient_id)
        except ValidationError as refusal:
            if status != parsing.RETRACTION:
                yield Skipped(row, " ".join(f"{at}: {why[0]}" for at, why in refusal.message_dict.items()))
                return
            entries = []
        self._check_subject(parsing.part(resource, "subject"))
        readings = [self._found(row, entry) for entry in entries]
        identifier, own_id = _identifier(resource), quoted(resource.get("id") or "")
        # An id is only one server's, so in another file it takes the same time as well.
        lasting = identifier or (f"{own_id} {readings[0].second}" if own_id and readings else "")
        client_id = lasting and client_id_for(lasting)
        readings = [found._replace(client_id=client_id) for found in readings]
        name = identifier or own_id or f"row {row}"
        named = (
            _as_the_api_reads_them(resource) if status in (*parsing.CORRECTIONS, parsing.RETRACTION) else []
        )
        self.versions.add(ResourceVersion(row, name, client_id, status, _age(resource), named, readings))

    def _found(self, row: int, entry: Entry) -> Found:
        moment = entry.observed_at
        assert moment is not None
        return Found(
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


def _identifier(observation: Mapping[str, Any]) -> str:
    given = parsing.parts(observation, "identifier") or [parsing.part(observation, "identifier")]
    return min(
        (identifier_text(each.get("system"), each["value"]) for each in given if each.get("value")),
        default="",
    )


def _as_the_api_reads_them(observation: Mapping[str, Any]) -> list[tuple[str, str]]:
    try:
        return [(each.system, each.value) for each in parsing.identifiers_of(observation)]
    except ValidationError:  # Then it has taken no reading under them.
        return []


def _age(observation: Mapping[str, Any]) -> tuple[int, int]:
    meta = parsing.part(observation, "meta")
    number = quoted(meta.get("versionId") or "")
    updated = second_of(quoted(meta.get("lastUpdated") or observation.get("issued") or ""), UTC)
    return updated or 0, int(number) if number.isdecimal() else 0


def _name(patient: Mapping[str, Any]) -> str:
    name = next(iter(parsing.parts(patient, "name")), {})
    given = name["given"] if isinstance(name.get("given"), list) else []
    return " ".join(map(str, [*given, name.get("family") or ""])).strip() or str(name.get("text") or "")
