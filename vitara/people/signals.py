from django.dispatch import Signal

# Sent with `patient`, inside the transaction. It lets higher packages follow without being imported here.
patient_saved = Signal()
