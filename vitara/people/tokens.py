"""API tokens. Only a hash is stored, so a token is shown once."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from knox.auth import TokenAuthentication
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed

from vitara.audit.services import record
from vitara.people.models import User


class BearerAuthentication(TokenAuthentication):
    def authenticate_credentials(self, token: bytes) -> Any:
        if not token.isalnum():  # Knox would fail on bytes that are not text.
            raise AuthenticationFailed(_("Invalid token."))
        return super().authenticate_credentials(token)


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


@transaction.atomic
def issue_token(user: User, *, actor: User | None, lifetime: timedelta | None = None) -> str:
    stored, token = AuthToken.objects.create(user=user, expiry=lifetime)
    record(actor=actor, action="token.created", target_id=user.pk, after={"expiry": stored.expiry})
    return str(token)


@transaction.atomic
def revoke_token(token: AuthToken, *, actor: User) -> None:
    record(actor=actor, action="token.revoked", target_id=token.user_id, before={"created": token.created})
    token.delete()
