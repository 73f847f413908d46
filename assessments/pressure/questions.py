from django.utils.translation import gettext_lazy as _

from assessments.common.questions import Number, Questions, Vital
from classification.kinds import ACCEPTED_DIASTOLIC, Kind, Unit

QUESTIONS: Questions = {
    "systolic": Vital(_("Top number (systolic)"), kind=Kind.BLOOD_PRESSURE, diastolic="diastolic"),
    "diastolic": Number(_("Bottom number (diastolic)"), span=ACCEPTED_DIASTOLIC, unit=Unit.MMHG.label),
    "pulse": Vital(_("Pulse, if the monitor shows it"), kind=Kind.PULSE),
}
