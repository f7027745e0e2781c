"""Stands before the test broker on loopback, and does what Apache Kafka does and it does not.

That is TLS, SASL/PLAIN, fetches of a limited size, and whatever answers a test scripts. It reads
Produce version 9 and Fetch version 12, of one partition at a time.
"""

import datetime
import ipaddress
import socket
import socketserver
import ssl
import struct
import threading
from collections import Counter
from contextlib import ExitStack, suppress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

HOST = "127.0.0.1"
PRODUCE, FETCH, METADATA, INIT_PRODUCER_ID, DESCRIBE_CONFIGS = 0, 1, 3, 22, 32
SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 17, 18, 36


class Gateway(socketserver.ThreadingTCPServer):
    """With a `folder` for its certificate it speaks TLS, and with a `user` it wants a login."""

    daemon_threads = True

    def __init__(self, broker_port, folder=None, user=None, password=None):
        super().__init__((HOST, 0), _Connection)
        self.broker_port, self.port = broker_port, self.server_address[1]
        self.servers, self.advertised_port = f"{HOST}:{self.port}", self.port
        self.token = user and f"\0{user}\0{password}".encode()
        self.tls = None
        if folder:
            self.certificate = self_signed(folder / "gateway.pem")
            self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self.tls.load_cert_chain(self.certificate)
        self.requests, self.fetched_bytes = Counter(), 0
        self.explains_refusal = True
        self.scripts = {}
        """By API, a function of the request and of a way to forward it, that gives the answer."""
        self.edit_records = bytes
        self._thread = threading.Thread(target=self.serve_forever, args=(0.02,))

    def url(self, topic):
        return f"kafka://{self.servers}/{topic}"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()
        self._thread.join()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        client = self.request
        client.settimeout(60)
        with suppress(OSError), ExitStack() as stack:
            if self.server.tls:
                client = stack.enter_context(self.server.tls.wrap_socket(client, server_side=True))
            behind = socket.create_connection((HOST, self.server.broker_port))
            self._broker = stack.enter_context(behind)
            self._serve(client)

    def _serve(self, client):
        gateway, known = self.server, not self.server.token
        while request := _receive(client):
            api, version, correlation = struct.unpack_from(">hh4s", request)
            gateway.requests[api] += 1
            if api == SASL_HANDSHAKE:
                answer = correlation + struct.pack(">hih5s", 0, 1, 5, b"PLAIN")
            elif api == SASL_AUTHENTICATE:
                known = gateway.token in request
                if not known and not gateway.explains_refusal:
                    return
                answer = correlation + _verdict(version, 0 if known else 58, request[-40:])
            elif known or api == API_VERSIONS:
                script = gateway.scripts.get(api, lambda request, forward: forward(request))
                answer = script(request, self._forward)
            else:
                return
            _send(client, answer)

    def _forward(self, request):
        gateway = self.server
        _send(self._broker, request)
        answer = _receive(self._broker)
        if int.from_bytes(request[:2]) == FETCH:
            return self._limited(request, answer)
        ports = gateway.broker_port, gateway.advertised_port
        return answer.replace(*(HOST.encode() + port.to_bytes(4) for port in ports))

    def _limited(self, request, answer):
        """Send the first batch whole, and cut the rest off at the limit, even within a batch."""
        assert request[2:4] == b"\0\x0c"
        _, at = _topic(request, _body(request) + 25)
        limit = int.from_bytes(request[at + 28 : at + 32])
        _, at = _topic(answer, 15)
        aborted, at = _varint(answer, at + 30)
        at += 17 * max(aborted - 1, 0) + 4
        size, start = _varint(answer, at)
        end = start + max(size - 1, 0)
        first = 12 + int.from_bytes(answer[start + 8 : start + 12])
        records = answer[start:end][: max(limit, first)]
        records = records and self.server.edit_records(records)
        self.server.fetched_bytes += len(records)
        return answer[:at] + _compact(records) + answer[end:]


def produce_error(request, code):
    assert request[2:4] == b"\0\x09"
    name, at = _topic(request, _body(request) + 7)
    partition = request[at : at + 4] + struct.pack(">hqqq", code, -1, -1, -1) + b"\1\0\0"
    return request[4:8] + b"\0\2" + _compact(name) + b"\2" + partition + bytes(6)


def throttled_fetch(request, milliseconds):
    """A broker tells a client that is over its quota how long to wait, and sends no records."""
    return request[4:8] + struct.pack(">bihibb", 0, milliseconds, 0, 0, 1, 0)


def with_another_broker(metadata, port):
    another = (99).to_bytes(4) + _compact(HOST.encode()) + port.to_bytes(4) + bytes(2)
    return metadata[:9] + bytes([metadata[9] + 1]) + another + metadata[10:]


def _body(request):
    return 11 + int.from_bytes(request[8:10])


def _topic(frame, at):
    """Given where a list of topics starts, return the first's name and first partition's place."""
    size, at = _varint(frame, at + 1)
    return frame[at : at + size - 1], at + size


def _varint(frame, at):
    value, more = frame[at] & 127, frame[at] > 127
    rest, end = _varint(frame, at + 1) if more else (0, at + 1)
    return value | rest << 7, end


def _compact(data):
    size, prefix = len(data) + 1, b""
    while size > 127:
        size, prefix = size >> 7, prefix + bytes([size & 127 | 128])
    return prefix + bytes([size]) + data


def _verdict(version, code, echo):
    """Like a careless server, it repeats what it was sent, password and all."""
    text = bytes(byte for byte in echo if 32 <= byte < 127)
    if version >= 2:
        return struct.pack(f">bhb{len(text)}sbqb", 0, code, len(text) + 1, text, 1, 0, 0)
    return struct.pack(f">hh{len(text)}si", code, len(text), text, 0) + bytes(8 * version)


def _send(sock, frame):
    sock.sendall(len(frame).to_bytes(4) + frame)


def _receive(sock):
    def exactly(size):
        data = bytearray()
        while len(data) < size and (more := sock.recv(size - len(data))):
            data += more
        return bytes(data)

    return exactly(int.from_bytes(exactly(4)))


def self_signed(path):
    """Write a new key and its certificate for the loopback address to one PEM file."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(HOST))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(names, critical=False).sign(key, hashes.SHA256())
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    private = key.private_bytes(pem, pkcs8, serialization.NoEncryption())
    path.write_bytes(private + certificate.public_bytes(pem))
    return path
