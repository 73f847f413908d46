from django.utils.translation import gettext_lazy as _

from assessments.common.forms import Step, SteppedForm
from assessments.common.questions import Answers
from assessments.covid import selectors
from assessments.covid.questions import DISCHARGE, EXERTION, QUESTIONS, RISK_FACTORS, SYMPTOMS, VITALS

HISTORY = Step(_("Symptoms and risk factors"), [*SYMPTOMS, *RISK_FACTORS], "covid/history.html")


class CovidForm(SteppedForm):
    questions = QUESTIONS
    all_steps = [
        Step(_("Vitals"), [*VITALS]),
        Step(_("Quick COVID-19 Severity Index"), template="covid/qcsi.html"),
        HISTORY,
        Step(_("Sit-to-stand test"), [*EXERTION], "covid/exertion.html"),
        Step(_("Discharge check"), [*DISCHARGE], "covid/discharge.html", for_staff=True),
    ]

    def from_record(self) -> Answers:
        return selectors.from_record(self.patient)
