"""Reading what a client asks for: one Observation, or a Bundle of them."""

import re
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from triage.fhir import parsing
from triage.fhir.parsing import Identifier
from triage.observations.intake import Entry, Refused
from triage.pipeline.readings import LARGEST_BATCH


@dataclass(frozen=True, slots=True)
class SentObservation:
    """One Observation."""

    patient_id: int
    status: str
    identifiers: list[Identifier]
    # Its own reading first. A retraction need not have any.
    entries: list[Entry]
    # The search of a conditional create.
    if_none_exist: str

    @property
    def revises(self) -> bool:
        return self.status in (*parsing.CORRECTIONS, parsing.RETRACTION)

    @property
    def refers_back(self) -> bool:
        return bool(self.if_none_exist) or self.revises


def read_observation(resource: Any, *, base: str, if_none_exist: str = "") -> SentObservation:
    if not isinstance(resource, dict) or resource.get("resourceType") != "Observation":
        raise ValidationError({"Observation": _("Send an Observation.")})
    # Another server's Patient/7 is not ours.
    reference = str(parsing.part(resource, "subject").get("reference")).removeprefix(base)
    if not (subject := re.fullmatch(r"Patient/([0-9]{1,18})", reference)):
        raise ValidationError(
            {"Observation.subject": _("Refer to a patient of this server, as Patient/123.")}
        )
    patient_id, status = int(subject[1]), parsing.status_of(resource)
    identifiers, is_retraction = parsing.identifiers_of(resource), status == parsing.RETRACTION
    try:
        result = resource | {"status": "final"} if is_retraction else resource
        entries = parsing.entries_of(result, patient_id=patient_id)
    except ValidationError:
        if not (is_retraction and identifiers):
            raise
        entries = []
    return SentObservation(patient_id, status, identifiers, entries, if_none_exist)


def read_bundle(bundle: Any, *, base: str) -> list[SentObservation | Refused]:
    if not isinstance(bundle, dict) or bundle.get("resourceType") != "Bundle":
        raise ValidationError({"Bundle": _("Send a Bundle.")})
    if bundle.get("type") not in ("batch", "transaction"):
        raise ValidationError({"Bundle.type": _("Send a batch or a transaction.")})
    entries = bundle.get("entry", [])
    if not isinstance(entries, list) or len(entries) > LARGEST_BATCH:
        raise _too_many()
    found = [_read_entry(entry, base) for entry in entries]
    if sum(len(each.entries) for each in found if isinstance(each, SentObservation)) > LARGEST_BATCH:
        raise _too_many()
    return found


def _read_entry(entry: Any, base: str) -> SentObservation | Refused:
    request = parsing.part(entry, "request") if isinstance(entry, dict) else {}
    if request.get("method") != "POST" or str(request.get("url")).strip("/") != "Observation":
        return Refused({"request": [_("Only a POST to Observation is supported.")]})
    try:
        condition = str(request.get("ifNoneExist") or "")
        return read_observation(entry.get("resource"), base=base, if_none_exist=condition)
    except ValidationError as refusal:
        return Refused(refusal.message_dict)


def _too_many() -> ValidationError:
    return ValidationError(
        {"Bundle.entry": _("Send a list of at most %(count)d readings.") % {"count": LARGEST_BATCH}}
    )
