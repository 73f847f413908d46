from django.utils import timezone

from tests.readings import entry, minutes
from triage.observations.services import record_readings, void_reading


def test_a_thinned_chart_keeps_each_extreme_at_its_own_time(client, carer, clinician, patient, clock):
    """Among values in mg/dL, 25 mmol/L is the smallest number and the highest glucose."""
    odd = {300: "25 mmol/L", 600: "LOW mg/dL", 900: "2.9 mmol/L", 1200: "20 mg/dL"}
    values = [odd.get(n, f"{100 + n % 20} mg/dL") for n in range(1300)]
    entries = [entry(patient, f"glucose {value}", ago=minutes(5 * n)) for n, value in enumerate(values)]
    void_reading(record_readings(entries, actor=None)[1200].observation, reason="A slip", actor=clinician)
    client.force_login(carer)
    [chart] = client.get(f"/patients/{patient.pk}/charts/?days=365").json()["charts"]

    steps_ago = [(timezone.now().timestamp() - at) / 300 for at in chart["times"]]
    drawn = dict(zip(steps_ago, chart["values"], strict=True))
    assert {n: value for n, value in drawn.items() if not 5.5 < value < 6.7} == {300: 25, 600: 2.2, 900: 2.9}
    assert (chart["count"], chart["words"]) == (1299, {str(steps_ago.index(600)): "LOW"})
    assert (steps_ago == sorted(steps_ago, reverse=True), len(drawn) <= 18) == (True, True)
