from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _


class Role(TextChoices):
    SUPER_ADMIN = "SuperAdmin", _("Super admin")
    ADMINISTRATOR = "Administrator", _("Administrator")
    CLINICIAN = "HealthCareProvider", _("Clinician")
    CARER = "Carer", _("Carer")
    SUPPORT_WORKER = "SupportWorker", _("Support worker")
    PATIENT = "CareRecipient", _("Patient")


Roles = frozenset[str]

NOBODY: Roles = frozenset()
ADMINS: Roles = frozenset({Role.SUPER_ADMIN, Role.ADMINISTRATOR})
STAFF: Roles = ADMINS | {Role.CLINICIAN}
CARERS: Roles = frozenset({Role.CARER, Role.SUPPORT_WORKER})
LINKABLE: Roles = CARERS | {Role.CLINICIAN}
EVERYONE: Roles = frozenset(Role)
