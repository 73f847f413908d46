"""One module per file format. Its `read` returns None for a file that is not in that format."""

from collections.abc import Callable, Iterator

from triage.imports.findings import Context, Found, Skipped
from triage.imports.readers import dexcom

Reader = Callable[[str, Context], Iterator[Found | Skipped] | None]

READERS: dict[str, Reader] = {"dexcom": dexcom.read}
