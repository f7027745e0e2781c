"""A refusal is met once, and named with the setting that would mend it."""

import ssl

import pytest

from ruletape.errors import StoreError

from support.gateway import (
    DESCRIBE_CONFIGS,
    INIT_PRODUCER_ID,
    METADATA,
    PRODUCE,
    SASL_AUTHENTICATE,
    Gateway,
    produce_error,
    self_signed,
    with_another_broker,
)
from support.logs import append_events, events_by_stream
from support.orders import by_stream, orders


@pytest.fixture
def configure(monkeypatch):
    def set_all(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"RULETAPE_KAFKA_{name.upper()}", str(value))

    return set_all


@pytest.mark.parametrize("explains", [True, False])
def test_a_wrong_password_is_tried_once(behind, configure, explains):
    configure(security_protocol="SASL_PLAINTEXT", sasl_username="me", sasl_password="mistyped")
    with Gateway(behind.port, user="me", password="right") as gateway:
        gateway.explains_refusal = explains
        url = f"kafka://{gateway.servers},localhost:{gateway.port}/history"
        with pytest.raises(StoreError, match="login was refused: check sasl.username"):
            events_by_stream(url)
        assert gateway.requests[SASL_AUTHENTICATE] == 1


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_missing_client_certificate_is_named(behind, configure, tmp_path, version):
    ours = self_signed(tmp_path / "client.pem")
    with Gateway(behind.port, tmp_path) as gateway:
        gateway.tls.load_verify_locations(ours)
        gateway.tls.verify_mode, gateway.tls.maximum_version = ssl.CERT_REQUIRED, version
        url = gateway.url(behind.topic())
        configure(security_protocol="SSL", ssl_ca_location=gateway.certificate)
        with pytest.raises(StoreError, match="client certificate.*ssl.certificate.location"):
            append_events(url, orders(3))
        configure(ssl_certificate_location=ours)
        append_events(url, orders(3))
        assert events_by_stream(url) == by_stream(orders(3))


@pytest.mark.parametrize(
    ("code", "cause"),
    [(19, "min.insync.replicas"), (29, "needs the ACL Write"), (10, "max.message.bytes")],
)
def test_a_refused_write_names_its_cause(behind, gateway, configure, code, cause):
    configure(default_api_timeout_ms=1500)
    gateway.scripts[PRODUCE] = lambda request, forward: produce_error(request, code)
    with pytest.raises(StoreError, match=f"cannot write to .*{cause}"):
        append_events(gateway.url(behind.topic()), orders(3))


def test_a_client_that_may_write_nowhere_is_refused_a_producer_id(behind, gateway):
    def refused(request, forward):
        answer = forward(request)
        return answer[:9] + (31).to_bytes(2) + answer[11:]

    gateway.scripts[INIT_PRODUCER_ID] = refused
    with pytest.raises(StoreError, match="needs the ACL Write"):
        append_events(gateway.url(behind.topic()), orders(3))


def test_batches_that_the_broker_takes_for_repeats_are_not_sealed(behind, gateway):
    first = []

    def same_id(request, forward):
        answer = forward(request)
        first.append(answer[4:])
        return answer[:4] + first[0]

    url, gateway.scripts[INIT_PRODUCER_ID] = gateway.url(behind.topic()), same_id
    append_events(url, orders(1, "a"))
    with pytest.raises(StoreError, match="lost records .* Run the command again.$"):
        append_events(url, orders(1, "b"))
    assert events_by_stream(url) == by_stream(orders(1, "a"))


def test_settings_that_cannot_be_read_do_not_pass_for_safe(behind, gateway, configure):
    def refused(request, forward):
        name = request.partition(b"ruletape-")[2][: len(topic) - 9 + len(".seals")]
        resource = b"\0\x1d\0\2" + bytes([len(name) + 10]) + b"ruletape-" + name
        return request[4:8] + bytes(5) + b"\2" + resource + b"\1\0\0"

    configure(default_api_timeout_ms=1000)
    topic, gateway.scripts[DESCRIBE_CONFIGS] = behind.topic(), refused
    with pytest.raises(StoreError, match="cannot read the settings"):
        append_events(gateway.url(topic), orders(3))
    assert gateway.requests[PRODUCE] == 0


@pytest.mark.parametrize("brokers", [1, 2])
def test_a_new_log_with_one_replica_on_a_larger_cluster_is_warned_of(
    behind, gateway, caplog, brokers
):
    if brokers == 2:
        gateway.scripts[METADATA] = lambda request, forward: with_another_broker(
            forward(request), gateway.port
        )
    url = gateway.url(behind.topic())
    for tag in "ab":
        append_events(url, orders(3, tag))
    assert caplog.text.count("one replica, though the cluster has 2 brokers") == brokers - 1
