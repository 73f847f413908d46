"""What the settings need from the machine: a data folder, secrets and checked variables."""

import fcntl
import hashlib
import os
import secrets
import tempfile
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import available_timezones

import environ
import platformdirs
from cryptography.fernet import Fernet
from django.core.exceptions import ImproperlyConfigured

from vitara.notifications import vapid

SECRET_MAKERS: dict[str, Callable[[], str]] = {
    "VITARA_SECRET_KEY": lambda: secrets.token_urlsafe(50),
    "VITARA_ENCRYPTION_KEYS": lambda: Fernet.generate_key().decode(),
    "VITARA_INDEX_KEY": lambda: secrets.token_urlsafe(32),
    "VITARA_VAPID_PRIVATE_KEY": vapid.new_private_key,
}
# sun_path holds 104 bytes on macOS and 108 on Linux.
LONGEST_SOCKET_PATH = 100


def data_dir() -> Path:
    folder = Path(os.environ.get("VITARA_DATA_DIR") or platformdirs.user_data_dir("vitara"))
    folder = folder.expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"VITARA_DATA_DIR: cannot create {folder}: {error.strerror}.") from None
    return folder


def load_secrets(folder: Path) -> dict[str, str]:
    """Each secret from the environment, else from `secrets.env`, else made now and kept there."""
    given = {name: os.environ[name] for name in SECRET_MAKERS if os.environ.get(name)}
    if given.keys() == SECRET_MAKERS.keys():
        return given
    path = folder / "secrets.env"
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot open {path}: {error.strerror}.") from None
    with os.fdopen(descriptor, "r+") as file:
        # Processes that start together must agree on the keys.
        fcntl.flock(file, fcntl.LOCK_EX)
        text = file.read()
        known = dict(line.split("=", 1) for line in text.splitlines() if "=" in line) | given
        made = {name: make() for name, make in SECRET_MAKERS.items() if name not in known}
        if made:
            separator = "\n" if text and not text.endswith("\n") else ""
            file.write(separator + "".join(f"{name}={value}\n" for name, value in made.items()))
            file.flush()
            os.fsync(file.fileno())
    return known | made


def encryption_keys(text: str) -> list[str]:
    keys = [key.strip() for key in text.split(",")]
    try:
        for key in keys:
            Fernet(key)
    except ValueError:
        raise ImproperlyConfigured(
            "VITARA_ENCRYPTION_KEYS must be Fernet keys (32 bytes as URL-safe base64), separated by commas."
        ) from None
    return keys


def database(folder: Path) -> dict[str, Any]:
    url = checked_url("DATABASE_URL", schemes=["postgres", "postgresql", "sqlite"])
    config: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "vitara.sqlite3"}
    if url:
        config = environ.Env.db_url_config(url)
    if config["ENGINE"].endswith("sqlite3"):
        config["OPTIONS"] = {
            "init_command": "PRAGMA journal_mode=WAL",
            # Writers queue at BEGIN, instead of failing when a read turns into a write.
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        }
    return config | {"CONN_MAX_AGE": None, "CONN_HEALTH_CHECKS": True}


def broker_socket(folder: Path) -> Path:
    """Where the embedded broker listens. Every process of one installation derives the same path."""
    path = folder / "broker" / "socket"
    if len(bytes(path)) <= LONGEST_SOCKET_PATH and not set(str(path)) & set(" ?#%"):
        return path
    name = hashlib.sha256(bytes(folder)).hexdigest()[:16]
    return Path(tempfile.gettempdir()) / f"vitara-{name}" / "socket"


def checked_url(name: str, *, schemes: Collection[str], default: str = "") -> str:
    url = os.environ.get(name) or default
    try:
        parts = urlsplit(url)
        parts.port  # noqa: B018 (raises on a port that is no number)
        valid = parts.scheme in schemes
    except ValueError:
        valid = False
    if url and not valid:
        starts = " or ".join(f"{scheme}://" for scheme in schemes)
        raise ImproperlyConfigured(f"{name} must be a URL that starts with {starts}.")
    return url


def checked_choice(name: str, *, among: Collection[str], default: str) -> str:
    value = os.environ.get(name) or default
    if value not in among:
        raise ImproperlyConfigured(f"{name} cannot be {value!r}. An example of a valid value is {default}.")
    return value


def checked_number(name: str, *, most: int, default: int, whole: bool = True) -> float:
    text = os.environ.get(name) or str(default)
    try:
        number = int(text) if whole else float(text)
    except ValueError:
        number = -1
    if not 0 <= number <= most:
        raise ImproperlyConfigured(f"{name} must be a {'whole ' if whole else ''}number from 0 to {most}.")
    return number


@cache
def time_zones() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})
