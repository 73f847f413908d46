"""Loopback stand-ins for the outside services: push, SMS and mail."""

import json
import os
import secrets
import ssl
import sys
import threading
import time
from collections import defaultdict
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import http_ece
import pytest
from aiosmtpd.controller import Controller
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.real.twilio_stand_in import ACCOUNT, BASE, NUMBER, TOKEN, Twilio
from tests.real.waiting import free_port
from vitara.vapid import to_base64

HANG = "hang"


class Received(NamedTuple):
    path: str
    headers: dict
    body: bytes
    at: float


class Service(ThreadingHTTPServer):
    """Answers over TLS: as `carrier` on Twilio's paths, and 201 on any other.

    `answers[path]` can have something else lined up: (status, headers) or HANG.
    """

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.received, self.answers, self.closing = [], defaultdict(list), threading.Event()
        self.host = f"127.0.0.1:{self.server_port}"
        self.certificate = folder / "stand-in.pem"
        self.certificate.write_bytes(self_signed())
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate)
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.trust = {"REQUESTS_CA_BUNDLE": str(self.certificate), "no_proxy": "127.0.0.1"}
        self.twilio = {
            "TWILIO_BASE_URL": f"https://{self.host}",
            "TWILIO_ACCOUNT_SID": ACCOUNT,
            "TWILIO_AUTH_TOKEN": TOKEN,
            "TWILIO_FROM_NUMBER": NUMBER,
        }
        self.carrier = Twilio()

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), OSError):  # As when a sender is killed.
            super().handle_error(request, client_address)

    def texts(self):
        path = f"{BASE}Messages.json"
        return [
            dict(parse_qsl(each.body.decode())) for each in self.received if each.path == path and each.body
        ]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, address = self.rfile.read(int(self.headers.get("Content-Length", 0))), urlsplit(self.path)
        if len(body) < int(self.headers.get("Content-Length", 0)):
            return  # Its sender was killed on the way.
        lined_up, content = self.server.answers[self.path], b""
        if lined_up or not self.path.startswith(BASE):
            answer = lined_up.pop(0) if lined_up else (201, {})
        else:
            fields = dict(parse_qsl(body.decode() or address.query))
            status, found = self.server.carrier.answer(
                self.command, address.path, fields, self.headers["Authorization"]
            )
            answer, content = (status, {"Content-Type": "application/json"}), json.dumps(found).encode()
        self.server.received.append(
            Received(self.path, {k.lower(): v for k, v in self.headers.items()}, body, time.monotonic())
        )
        if answer == HANG:
            self.server.closing.wait(120)
            return
        self.send_response(answer[0])
        for name, value in (answer[1] | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *args):
        pass


class Phone:
    """A browser's side of a push subscription: it alone can decrypt what the service receives."""

    def __init__(self, service):
        self.service, self.path = service, f"/push/{secrets.token_hex(4)}"
        self.key, self.secret = ec.generate_private_key(ec.SECP256R1()), os.urandom(16)
        point = self.key.public_key().public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint
        )
        self.subscription = {
            "endpoint": f"https://{service.host}{self.path}",
            "keys": {"p256dh": to_base64(point), "auth": to_base64(self.secret)},
        }

    def will_answer(self, *answers):
        self.service.answers[self.path] += answers

    def pushes(self):
        sealed = [each.body for each in self.service.received if each.path == self.path]
        return [
            json.loads(http_ece.decrypt(body, private_key=self.key, auth_secret=self.secret))
            for body in sealed
        ]


def self_signed():
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=stand-in")
    lifetime = datetime(2020, 1, 1, tzinfo=UTC), datetime(2099, 1, 1, tzinfo=UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, *lifetime)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + certificate.public_bytes(pem)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def mail_server(settings):
    """Turns e-mail on, and gives the list of envelopes that arrive."""
    envelopes = []

    class Inbox:
        async def handle_DATA(self, server, session, envelope):
            envelopes.append(envelope)
            return "250 OK"

    controller = Controller(Inbox(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
    controller.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = controller.hostname, controller.port
    settings.EMAIL_URL = f"smtp://127.0.0.1:{controller.port}"
    yield envelopes
    controller.stop()
