from django.apps import AppConfig

from vitara.people.signals import patient_saved


class RiskConfig(AppConfig):
    name = "triage.risk"

    def ready(self) -> None:
        from triage.risk.services import follow_patient

        patient_saved.connect(follow_patient)
