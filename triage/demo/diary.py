"""An imported file for the demo: the diary that one synthetic patient kept before enrolling."""

import io
from datetime import datetime, timedelta

from classification.kinds import Kind
from triage.demo import vitals
from triage.demo.cast import EXTERNAL_ID_PREFIX, STORIES
from triage.imports.findings import Context
from triage.imports.services import import_file
from vitara.people.models import Patient, User

DAYS_AGO = range(45, 31, -1)


def seed(*, now: datetime) -> None:
    story = STORIES[0]
    patient = Patient.objects.get(external_id=story.external_id)
    lines = ["Time,Systolic,Diastolic"]
    for days in DAYS_AGO:
        at = now - timedelta(days=days)
        entry = vitals.reading(story, patient.pk, Kind.BLOOD_PRESSURE, at)
        lines.append(f"{at:%Y-%m-%d} 08:00,{entry.systolic},{entry.diastolic}")
    import_file(
        io.BytesIO("\n".join(lines).encode()),
        Context(patient_id=patient.pk, zone=patient.zone, is_typed=True),
        actor=User.objects.get(external_id=f"{EXTERNAL_ID_PREFIX}clinician"),
        name="synthetic-diary.csv",
    )
