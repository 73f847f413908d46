"""The promise, as questions to the whole database. Each query gives the rows that break it.

`end` is when the last kill was over, so whatever was due by then must have been done.
"""

CRITICAL = "(o.kind = 'pulse' AND o.value > 150 OR o.kind = 'glucose' AND o.value < 54)"
READINGS, STATS = "observations_observation o", "escalations_escalationevent e"
PUSHES = """notifications_delivery d
    JOIN notifications_notification n ON n.id = notification_id AND channel = 'push'
    JOIN notifications_event e ON e.id = event_id"""
# A kill can delay a push until its reader's shift is over. The STAT has then gone to whoever took over.
OFF_SHIFT = """problem = 'This person no longer has access.' AND EXISTS (
    SELECT FROM duty_stint s JOIN notifications_attempt a ON a.delivery_id = d.id
    WHERE s.user_id = n.user_id AND s.ends_at BETWEEN e.at - interval '1 minute' AND a.finished_at
)"""

INVARIANTS = {
    "An accepted reading is missing": (
        f"SELECT unnest(%(accepted)s::text[]) EXCEPT SELECT client_id FROM {READINGS}"
    ),
    "A reading is stored twice, or was never accepted": (
        f"SELECT client_id FROM {READINGS} EXCEPT ALL SELECT unnest(%(accepted)s::text[])"
    ),
    "A reading has no audit entry": f"""
        SELECT id::text FROM {READINGS}
        EXCEPT SELECT target_id FROM audit_auditentry WHERE action = 'observation.created'""",
    "The queue lacks a patient's newest reading": f"""
        SELECT patient_id, max(observed_at) FROM {READINGS} GROUP BY 1
        EXCEPT SELECT patient_id, last_vital_reading FROM risk_patienttriagesummary""",
    "The queue's stored counts are wrong": """
        SELECT risk_level FROM (
            SELECT risk_level, patients FROM risk_queuecount
            UNION ALL SELECT risk_level, -1 FROM risk_patienttriagesummary WHERE in_queue
        ) AS both_counts GROUP BY 1 HAVING sum(patients) <> 0""",
    "A critical reading has no open critical alert": f"""
        SELECT patient_id FROM {READINGS} WHERE {CRITICAL}
        EXCEPT SELECT patient_id FROM alerts_alert WHERE severity = 'critical' AND status = 'open'""",
    "A critical reading has no pending STAT": f"""
        SELECT patient_id FROM {READINGS} WHERE {CRITICAL}
        EXCEPT SELECT patient_id FROM {STATS} WHERE priority = 'stat' AND status = 'pending'""",
    "A STAT is for nothing, or is the second for one reading": f"""
        SELECT patient_id FROM {STATS} EXCEPT ALL SELECT patient_id FROM {READINGS} WHERE {CRITICAL}""",
    "A STAT never reached a phone": (
        f"SELECT patient_id FROM {STATS} EXCEPT SELECT unnest(%(pushed)s::bigint[])"
    ),
    "Home was not told of a low": f"""
        SELECT patient_id FROM {READINGS} WHERE kind = 'glucose'
        EXCEPT SELECT patient_id FROM home_homealert""",
    "The clinic was paged before home's time was up": f"""
        SELECT e.id FROM {STATS} JOIN {READINGS} USING (patient_id)
        WHERE o.kind = 'glucose' AND e.created_at < o.observed_at + interval '30 minutes'""",
    "A home-first timer is overdue": "SELECT 1 FROM observations_recentreadings WHERE wake_at <= %(end)s",
    "A STAT's deadline is overdue": f"SELECT id FROM {STATS} WHERE least(due_at, wake_at) <= %(end)s",
    "A STAT outlived its first deadline and did not go wider": f"""
        SELECT id FROM {STATS} WHERE created_at + interval '1 minute' <= %(end)s AND missed_deadlines = 0""",
    "A shift's start or end was not acted on": "SELECT id FROM duty_stint WHERE due_at <= %(end)s",
    "Whoever is on call was not told of a STAT": f"""
        SELECT e.id FROM {STATS} JOIN people_patient p ON p.id = e.patient_id WHERE p.rota_id IS NOT NULL
        EXCEPT SELECT escalation_id FROM escalations_page JOIN notifications_notification USING (event_id)
        WHERE user_id = %(on_call)s""",
    "A push is unsent": f"""
        SELECT d.id, status, problem, attempt_count FROM {PUSHES}
        WHERE status IN ('pending', 'failed') AND e.at <= %(end)s AND NOT ({OFF_SHIFT})""",
    "A text's outcome is unknown, or is not the network's": """
        SELECT sid, outcome FROM notifications_receipt WHERE accepted_at <= %(end)s
        EXCEPT SELECT * FROM unnest(%(sids)s::text[], %(outcomes)s::text[])""",
    "A sweep has put off a row": "SELECT id FROM health_putoffrow",
}


def breaches(connection, facts):
    """The rows that break each invariant."""
    return {name: connection.execute(query, facts).fetchall() for name, query in INVARIANTS.items()}
