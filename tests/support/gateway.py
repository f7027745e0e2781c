"""TLS and SASL/PLAIN on loopback, in front of a test broker that has neither."""

import datetime
import ipaddress
import socket
import socketserver
import ssl
import struct
import threading
from contextlib import suppress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

HOST = "127.0.0.1"
SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 17, 18, 36


class Gateway(socketserver.ThreadingTCPServer):
    def __init__(self, broker_port, folder, user, password):
        super().__init__((HOST, 0), _Connection)
        self.broker_port, self.port = broker_port, self.server_address[1]
        self.token = f"\0{user}\0{password}".encode()
        self.certificate = self_signed(folder / "gateway.pem")
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(self.certificate)
        self._thread = threading.Thread(target=self.serve_forever, args=(0.02,))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()
        self._thread.join()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self.request.settimeout(10)
        with (
            suppress(OSError),
            self.server.tls.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection((HOST, self.server.broker_port)) as broker,
        ):
            self._serve(client, broker)

    def _serve(self, client, broker):
        gateway, known = self.server, False
        behind, front = (HOST.encode() + p.to_bytes(4) for p in (gateway.broker_port, gateway.port))
        while request := _receive(client):
            api, version, correlation = struct.unpack_from(">hh4s", request)
            if api == SASL_HANDSHAKE:
                answer = correlation + struct.pack(">hih5s", 0, 1, 5, b"PLAIN")
            elif api == SASL_AUTHENTICATE:
                known = gateway.token in request
                answer = correlation + _verdict(version, 0 if known else 58, request[-40:])
            elif known or api == API_VERSIONS:
                _send(broker, request)
                answer = _receive(broker).replace(behind, front)
            else:
                return
            _send(client, answer)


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
        data = b""
        while len(data) < size and (more := sock.recv(size - len(data))):
            data += more
        return data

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
