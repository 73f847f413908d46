"""A request can find a patient, and then wait while they are erased. That is a 404, and no fault."""

import sqlite3
from datetime import timedelta

from django.core.exceptions import ObjectDoesNotExist
from django.db import IntegrityError
from django.utils import timezone
from psycopg.errors import ForeignKeyViolation

from vitara.audit.models import PATIENT_ERASED, AuditEntry

LONGEST_OVERLAP = timedelta(minutes=1)


def is_from_an_erasure(error: BaseException) -> bool:
    """Whether a row has gone just as someone was erased. At any other time, a missing row is a fault."""
    if not (isinstance(error, ObjectDoesNotExist) or _refers_to_a_missing_row(error)):
        return False
    since = timezone.now() - LONGEST_OVERLAP
    return AuditEntry.objects.filter(patient=None, action=PATIENT_ERASED, at__gte=since).exists()


def _refers_to_a_missing_row(error: BaseException) -> bool:
    cause = error.__cause__
    return isinstance(error, IntegrityError) and (
        isinstance(cause, ForeignKeyViolation)
        or getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_CONSTRAINT_FOREIGNKEY
    )
