"""Synthetic readings, as the API takes them."""

KINDS = ["blood_pressure", "pulse", "glucose"]
OUT_OF_RANGE = 0.05


def reading(chance, patient_id, kind, moment, *, out_of_range=OUT_OF_RANGE):
    """One in five of those out of range is critical."""
    draw = chance.random()
    level = 2 if draw < out_of_range / 5 else 1 if draw < out_of_range else 0
    row = {"patient_id": patient_id, "kind": kind, "observed_at": moment}
    if kind == "blood_pressure":
        return row | {
            "systolic": chance.randint(*[(100, 135), (145, 175), (185, 210)][level]),
            "diastolic": chance.randint(62, 85),
        }
    if kind == "pulse":
        return row | {"value": chance.randint(*[(60, 98), (105, 115), (155, 180)][level]), "unit": "/min"}
    return row | {"value": chance.randint(*[(45, 95), (105, 135), (230, 280)][level]) / 10, "unit": "mmol/L"}
