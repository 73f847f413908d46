from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from assessments.common.questions import BREATHING, PRESSURE, PULSE, Choice, Questions, Vital, YesNo, unit_of
from assessments.news2.rules import Consciousness, Scale
from classification.kinds import Kind, Unit

CONDITION: Questions = {
    "consciousness": Choice(_("Consciousness"), choices=Consciousness.choices),
    "on_oxygen": YesNo(_("On oxygen")),
    "spo2_scale": Choice(
        _("SpO₂ scale"),
        _("Scale 2 is only for hypercapnic respiratory failure, with a clinician's target of 88–92%."),
        default=Scale.USUAL.value,
        choices=Scale.choices,
    ),
    "is_pregnant": YesNo(_("Pregnant"), default=False, is_tick_box=True),
}
VITALS: Questions = {
    "respiratory_rate": BREATHING,
    "spo2": Vital(_("SpO₂"), kind=Kind.SPO2, currency=timedelta(minutes=5)),
    **PRESSURE,
    "pulse": PULSE,
    "temperature": Vital(
        _("Temperature"),
        kind=Kind.TEMPERATURE,
        currency=timedelta(minutes=10),
        unit_question="temperature_unit",
    ),
    "temperature_unit": unit_of(Kind.TEMPERATURE, _("Unit of temperature"), default=Unit.CELSIUS.value),
}
QUESTIONS: Questions = {**CONDITION, **VITALS}
