"""Authenticator codes (RFC 6238) and recovery codes."""

import hashlib
import hmac
import re
import secrets
from base64 import b32decode, b32encode
from datetime import datetime

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

STEP_SECONDS = 30
RECOVERY_CODES = 10


def new_secret() -> str:
    return b32encode(secrets.token_bytes(20)).decode()


def _totp(secret: str) -> TOTP:
    return TOTP(b32decode(secret), 6, SHA1(), STEP_SECONDS)


def app_link(secret: str, *, account: str) -> str:
    return _totp(secret).get_provisioning_uri(account, "Vitara")


def matching_step(secret: str, code: str, *, now: datetime) -> int | None:
    """The step whose code this is. One either side counts too, for a phone whose clock is off."""
    present, typed = int(now.timestamp()) // STEP_SECONDS, _plain(code).encode()
    steps = (present + 1, present, present - 1)
    generate = _totp(secret).generate
    return next((step for step in steps if hmac.compare_digest(generate(step * STEP_SECONDS), typed)), None)


def new_recovery_codes() -> list[str]:
    return ["-".join(secrets.token_hex(2) for _group in range(4)) for _code in range(RECOVERY_CODES)]


def recovery_digest(code: str) -> str:
    return hashlib.sha256(_plain(code).encode()).hexdigest()


def _plain(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()
