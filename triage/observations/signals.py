from django.dispatch import Signal

# Sent with `patient`, `ids` and `actor`, under the patient's lock, for packages that triage cannot import.
readings_voided = Signal()
