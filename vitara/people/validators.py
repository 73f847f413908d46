from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from vitara.environment import time_zones

validate_phone = RegexValidator(
    r"^\+?[0-9(][0-9 ().-]{4,}\Z", _("Enter a phone number, such as +44 20 7946 0000.")
)


def validate_time_zone(name: str) -> None:
    if name not in time_zones():
        raise ValidationError(_("Enter a time zone name, such as Europe/London."))


def validate_birth_date(day: date) -> None:
    # Somewhere it is already tomorrow.
    if not date(1900, 1, 1) <= day <= timezone.localdate() + timedelta(days=1):
        raise ValidationError(_("Enter a date between 1900 and today."))
