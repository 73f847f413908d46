import hmac
from functools import cache

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured


class WrongKeyError(ImproperlyConfigured):
    def __init__(self) -> None:
        super().__init__(
            "None of VITARA_ENCRYPTION_KEYS opens the stored data. "
            "Restore the secrets.env that belongs to this database."
        )


@cache
def _cipher(*keys: str) -> MultiFernet:
    return MultiFernet([Fernet(key) for key in keys])


def encrypt(text: str) -> str:
    """Seal with the first key. The others only open, so that keys can be rotated."""
    return _cipher(*settings.ENCRYPTION_KEYS).encrypt(text.encode()).decode()


def decrypt(token: str) -> str:
    try:
        return _cipher(*settings.ENCRYPTION_KEYS).decrypt(token).decode()
    except InvalidToken:
        raise WrongKeyError from None


def lookup_digest(text: str, *, purpose: str) -> bytes:
    """A keyed hash, for finding equal values without storing them."""
    return hmac.digest(settings.INDEX_KEY.encode(), f"{purpose}:{text}".encode(), "sha256")
