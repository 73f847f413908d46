import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.plans.examples import DETECTION, MONITORING, THERAPY, TMM
from vitara.people.services import save_patient


class Clinic:
    """The plans API, as the patient's clinician."""

    def __init__(self, client):
        self.client = client

    def post(self, collection, body):
        return self.client.post(f"{TMM}{collection}/", body)

    def create(self, collection, body):
        reply = self.post(collection, body)
        assert reply.status_code == 200, reply.json()
        return reply.json()["_id"]

    def therapy(self, **changes):
        return self.create("therapies", THERAPY | changes)

    def monitoring(self, **changes):
        return self.create("monitorings", MONITORING | changes)

    def measure(self, plan_id, **changes):
        return self.create("detections", DETECTION | {"planId": plan_id} | changes)

    def dose(self, plan_id, at, **changes):
        return self.measure(plan_id, planType="therapy", value=None, observedAt=at, **changes)

    def get(self, path, **query):
        query = {
            name: value if isinstance(value, str) else json.dumps(value) for name, value in query.items()
        }
        return self.client.get(TMM + path, query)

    def patch(self, path, body):
        return self.client.patch(TMM + path, body)

    def delete(self, path):
        return self.client.delete(TMM + path)


@pytest.fixture
def tmm(api, clock, clinician, patient):
    clinician.external_id, patient.external_id = "auth0|doctorId", "auth0|patientId"
    clinician.save()
    save_patient(patient, actor=None)
    return Clinic(api(clinician))


class JsonHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.received.append((self.path, json.loads(body or "null")))
        status, answer, *headers = self.server.answers.pop(0) if self.server.answers else (200, {})
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_GET = do_POST

    def log_message(self, *args):
        pass


@pytest.fixture
def outside(monkeypatch):
    """A JSON service on loopback. It answers 200, or the next of `answers`: (status, body, *headers)."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), JsonHandler) as server:
        server.received, server.answers, server.url = [], [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
