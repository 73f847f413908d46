"""Model fields that are plain values in Python and ciphertext in the database."""

import json
from datetime import date
from typing import TYPE_CHECKING, Any

from django.core.exceptions import FieldError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from vitara.encryption.keys import decrypt, encrypt

if TYPE_CHECKING:
    _Field = models.Field[Any, Any]
else:
    _Field = object


class Encrypted(_Field):
    def to_text(self, value: Any) -> str:
        return str(self.to_python(value))

    def from_text(self, text: str) -> Any:
        return self.to_python(text)

    def get_internal_type(self) -> str:
        return "TextField"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        return value if value is None or value == "" else encrypt(self.to_text(value))

    def from_db_value(self, value: str | None, expression: Any, connection: Any) -> Any:
        return self.from_text(decrypt(value)) if value else value

    def get_lookup(self, lookup_name: str) -> Any:
        # Ciphertext never equals anything, so a filter would quietly match no row.
        if lookup_name != "isnull":
            raise FieldError(f"{self.name} is encrypted and cannot be filtered.")
        return super().get_lookup(lookup_name)


class EncryptedCharField(Encrypted, models.CharField[str, str]):
    pass


class EncryptedTextField(Encrypted, models.TextField[str, str]):
    pass


class EncryptedDateField(Encrypted, models.DateField[date, date]):
    pass


class EncryptedJSONField(Encrypted, models.Field[Any, Any]):
    def to_text(self, value: Any) -> str:
        return json.dumps(value, cls=DjangoJSONEncoder)

    def from_text(self, text: str) -> Any:
        return json.loads(text)
