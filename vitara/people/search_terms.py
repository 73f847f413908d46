"""How names and MRNs are found and sorted without being stored in the clear."""

import re
import unicodedata

from vitara.encryption.keys import lookup_digest

LONGEST_PREFIX = 24
MOST_SEARCH_WORDS = 6
# Letters that Unicode does not split into a base and an accent.
PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})


def fold(text: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(PLAIN_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(text))


def index_terms(*texts: str) -> set[int]:
    """A digest for each beginning of each word. "O'Brien" is also "obrien", and "A-0042" also "42"."""
    found: set[str] = set()
    for text in texts:
        parts = words(text)
        numbers = re.findall(r"\d+", text)
        found.update(parts, ["".join(parts)], numbers, (number.lstrip("0") for number in numbers))
    return {_term(word[:end]) for word in found for end in range(1, len(word) + 1)}


def query_terms(query: str) -> list[int]:
    return [_term(word) for word in words(query)[:MOST_SEARCH_WORDS]]


def mrn_digest(mrn: str) -> str:
    return lookup_digest(mrn.strip().casefold(), purpose="mrn").hex()


def sort_key(*texts: str) -> list[str]:
    """Alphabetical, with numbers by size: A-9 comes before A-10."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(30), fold(text)) for text in texts]


def _term(prefix: str) -> int:
    return int.from_bytes(lookup_digest(prefix[:LONGEST_PREFIX], purpose="search")[:8], signed=True)
