"""The backup file: a title line, then one line for each part, which is JSON, compressed and sealed.

Each part carries the file's id and its own number, and the last says that it is the last. So a file that
is cut short, changed or pieced together is noticed.
"""

import json
import secrets
import zlib
from base64 import b64encode
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import chain
from typing import IO, Any
from uuid import UUID

from django.utils.duration import duration_iso_string

from vitara.encryption.keys import WrongKeyError, seal, unseal

TITLE = b"Vitara backup, format 1\n"


class BackupError(Exception):
    """Why a backup cannot be made or restored."""


def write(file: IO[bytes], parts: Iterable[dict[str, Any]]) -> None:
    file.write(TITLE)
    identity = secrets.token_hex(8)
    for number, part in enumerate(chain(parts, [None])):
        text = json.dumps([identity, number, part], default=_as_text, separators=(",", ":"))
        file.write(seal(zlib.compress(text.encode())) + b"\n")


def is_backup(file: IO[bytes]) -> bool:
    return file.read(len(TITLE)) == TITLE


def read(file: IO[bytes]) -> Iterator[dict[str, Any]]:
    if not is_backup(file):
        raise BackupError("This is not a Vitara backup.")
    first = None
    for expected, line in enumerate(file):
        if not line.endswith(b"\n"):
            break
        try:
            identity, number, part = json.loads(zlib.decompress(unseal(line.rstrip())))
        except WrongKeyError:
            if first is None:
                raise BackupError(
                    "None of VITARA_ENCRYPTION_KEYS opens this backup. "
                    "Put the clinic's secrets.env into VITARA_DATA_DIR first."
                ) from None
            break
        first = first or identity
        if (identity, number) != (first, expected):
            break
        if part is None:
            return
        yield part
    raise BackupError("The backup is damaged or cut short.")


def _as_text(value: object) -> str:
    """In the forms that each field's `to_python` reads back. Django's encoder would drop microseconds."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return duration_iso_string(value)
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    if isinstance(value, Decimal | UUID):
        return str(value)
    raise TypeError(f"A backup cannot hold a {type(value).__name__}.")
