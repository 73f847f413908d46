from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext as _

from vitara.audit.services import delete_audited, record, save_audited
from vitara.db import take_turn
from vitara.people import ordering, search_terms
from vitara.people.models import CareLink, Patient, SearchTerm, User
from vitara.people.roles import Role
from vitara.people.signals import patient_saved


def may_manage(actor: User | None, role: str) -> bool:
    """Only a super admin, or someone at the server's shell, makes or edits a super admin."""
    return role != Role.SUPER_ADMIN or actor is None or actor.role == Role.SUPER_ADMIN


@transaction.atomic
def save_user(user: User, *, actor: User | None) -> User:
    take_turn("people")
    stored = User.objects.filter(pk=user.pk).first()
    if not may_manage(actor, user.role) or (stored and not may_manage(actor, stored.role)):
        raise PermissionDenied(_("Only a super admin can make or edit a super admin."))
    if not user.password:
        user.set_unusable_password()
    user.external_id = user.external_id or None
    user.full_clean()
    save_audited(user, actor=actor)
    if stored and stored.password != user.password:
        record_password_change(user, actor=actor)
    return user


def record_password_change(user: User, *, actor: User | None) -> None:
    record(actor=actor, action="user.password_changed", target_id=user.pk)


@transaction.atomic
def save_patient(patient: Patient, *, actor: User | None) -> Patient:
    """Enrol a patient, or store changes to one."""
    take_turn("people")
    enrolling = patient.pk is None
    by_clinician = actor is not None and actor.role == Role.CLINICIAN
    if enrolling and by_clinician and patient.assigned_clinician is None:
        patient.assigned_clinician = actor
    patient.external_id = patient.external_id or None
    patient.full_clean(exclude=["mrn_digest", *ordering.SORTED_BY])
    patient.mrn_digest = search_terms.mrn_digest(patient.mrn)
    ordering.assign_places(patient)
    save_audited(patient, actor=actor)
    _index(patient)

    # A clinician who enrols for a colleague must not lose the record halfway through setting it up.
    if enrolling and actor and not Patient.objects.visible_to(actor).filter(pk=patient.pk).exists():
        link(user=actor, patient=patient, actor=actor)
    patient_saved.send(Patient, patient=patient)
    return patient


def _index(patient: Patient) -> None:
    terms = search_terms.index_terms(patient.first_name, patient.last_name, patient.mrn)
    SearchTerm.objects.filter(patient=patient).delete()
    SearchTerm.objects.bulk_create(SearchTerm(patient=patient, digest=term) for term in terms)


@transaction.atomic
def rebuild_index() -> None:
    """Hash every name and MRN again, under the present index key."""
    take_turn("people")
    for patient in Patient.objects.order_by("pk").only("first_name", "last_name", "mrn").iterator():
        Patient.objects.filter(pk=patient.pk).update(mrn_digest=search_terms.mrn_digest(patient.mrn))
        _index(patient)
    record(actor=None, action="keys.reindexed")


@transaction.atomic
def link(*, user: User, patient: Patient, actor: User | None) -> CareLink:
    take_turn("people")
    care_link = CareLink(user=user, patient=patient)
    care_link.full_clean()
    return save_audited(care_link, actor=actor)


def unlink(care_link: CareLink, *, actor: User | None) -> None:
    delete_audited(care_link, actor=actor)
