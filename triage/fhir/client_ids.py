"""A reading from a FHIR file keeps a digest of its Observation's identifier as its `client_id`."""

from triage.fhir.parsing import Identifier
from vitara.encryption.keys import lookup_digest

# How the `client_id` of a reading with an identifier begins, and how that of a correction ends.
IDENTIFIED, CORRECTED = "file:", ":corrected"


def identifier_text(system: object, value: object) -> str:
    return ascii([system, value])


def client_id_for(name: str) -> str:
    return IDENTIFIED + lookup_digest(name, purpose="imported-observation").hex()[:32]


def client_id_of(identifier: Identifier) -> str:
    return client_id_for(identifier_text(identifier.system or None, identifier.value))
