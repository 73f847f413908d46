"""A few synthetic glucose checks for the demo's carer."""

from datetime import datetime, timedelta
from uuid import uuid4

from assessments.glucose.models import Term
from assessments.glucose.services import save_steps
from assessments.glucose.steps import Step
from triage.demo.cast import EXTERNAL_ID_PREFIX
from vitara.people.models import Patient, User

# By days ago: each step's minute, name and answer. All are old enough to alert nobody.
CHECKS = {
    8: [(0, "reading", "6.4")],
    9: [
        (0, "reading", "3.4"), (1, "awake", "yes"), (2, "low_prick", "3.2"), (3, "treat", "drink"),
        (18, "low_recheck", "3.7"), (19, "treat", "tablets"), (34, "low_recheck", "5.1"),
        (35, "note", "Lunch was late."),
    ],
    12: [
        (0, "reading", "16.2"), (2, "high_prick", "15.8"), (3, "red_flags", "none"), (5, "ketones", "0.3"),
        (125, "high_recheck", "11.4"), (127, "ketone_recheck", "0.2"),
    ],
}  # fmt: skip


def seed(*, now: datetime) -> None:
    Term.objects.get_or_create(is_default=True, defaults={"name": f"Demo {now.year}"})
    carer = User.objects.get(external_id=f"{EXTERNAL_ID_PREFIX}carer")
    people = Patient.objects.visible_to(carer)
    patient = max(people, key=lambda person: any("diabetes" in each for each in person.conditions))
    for days, rows in CHECKS.items():
        moments = [now - timedelta(days=days, minutes=-minute) for minute, _name, _answer in rows]
        steps = [
            Step(str(uuid4()), name, answer, at, at, carer.pk)
            for at, (_minute, name, answer) in zip(moments, rows, strict=True)
        ]
        save_steps(key=uuid4(), patient=patient, steps=steps, sealed="", unit="mmol/L", actor=carer)
