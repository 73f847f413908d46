from datetime import datetime

from django.http import HttpResponseBase, StreamingHttpResponse

from triage.exports import selectors, writers
from triage.fhir.base import MEDIA_TYPE
from vitara.audit.services import record
from vitara.people.models import Patient, User
from vitara.web.spreadsheets import download


def export(
    patient: Patient,
    *,
    file_type: str,
    kind: str,
    start: datetime | None,
    end: datetime | None,
    fhir_base: str,
    actor: User,
) -> HttpResponseBase:
    """The download, audited before its first byte. Its name has no patient's in it."""
    asked = {"file_type": file_type or "csv", "kind": kind, "start": start, "end": end}
    record(actor=actor, action="observation.exported", patient_id=patient.pk, after=asked)
    rows, name = selectors.readings(patient, kind=kind, start=start, end=end), f"readings-{patient.pk}"
    if file_type == "xlsx":
        return download(writers.as_workbook(patient, rows), f"{name}.xlsx")
    if file_type == "fhir":
        content, media_type, name = writers.as_bundle(patient, rows, fhir_base), MEDIA_TYPE, f"{name}.json"
    else:
        content, media_type, name = writers.as_csv(patient, rows), "text/csv; charset=utf-8", f"{name}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(content, content_type=media_type, headers=headers)
