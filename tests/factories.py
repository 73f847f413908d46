from datetime import date

import factory

from vitara.people.models import Patient, User
from vitara.people.roles import Role
from vitara.people.services import save_patient

PASSWORD = "a long test password"


class UserFactory(factory.django.DjangoModelFactory):
    class Meta:
        model = User

    username = factory.Sequence("user{}".format)
    role = Role.CLINICIAN
    password = factory.django.Password(PASSWORD)


class PatientFactory(factory.Factory):
    """Enrols through the service, so the patient can be searched for and is in the queue."""

    class Meta:
        model = Patient

    mrn = factory.Sequence("T-{:05}".format)
    first_name = "Test"
    last_name = factory.Sequence("Patient{}".format)
    date_of_birth = date(1950, 6, 1)

    @classmethod
    def _create(cls, model_class, **fields):
        return save_patient(model_class(**fields), actor=None)
