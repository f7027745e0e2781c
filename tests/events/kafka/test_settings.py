"""Addresses, settings and logins, and that no message gives a secret away."""

import sys

import pytest

from ruletape.errors import InputError, StoreError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.registry import Registry
from ruletape.events.kafka.settings import Settings

from support.broker import LocalBroker
from support.gateway import Gateway, self_signed
from support.logs import append_events, events_by_stream
from support.orders import by_stream, orders

SECRET = "hunter2"


@pytest.fixture
def configure(tmp_path, monkeypatch):
    def write(text):
        (tmp_path / "client.properties").write_text(text)
        monkeypatch.setenv("RULETAPE_KAFKA_CONFIG", str(tmp_path / "client.properties"))

    return write


def test_an_address_names_brokers_a_topic_and_a_layout():
    address = Address.parse("kafka://a:1,b,[::1]:3/my.topic?partitions=4&replication=3")
    assert address.brokers == (("a", 1), ("b", 9092), ("::1", 3))
    assert address.options == {"partitions": "4", "replication": "3"}
    assert str(address) == "kafka://a:1,b:9092,[::1]:3/my.topic"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"kafka://me:{SECRET}@host/topic", "user name or password"),
        (f"kafka://me:a/{SECRET}?@host/topic", "user name or password"),
        (f"kafka://me:{SECRET}/topic", "not host:port"),
        (f"kafka://host/topic?sasl.password={SECRET}", "no option but"),
        (f"kafka://host/topic?{SECRET}", "no option but"),
        (f"kafka://host/topic;password={SECRET}", "topic's name"),
        ("kafka://host:70000/topic", "not host:port"),
        ("kafka://host/topic?partitions=0", "from 1 to"),
        ("kafka://host:9092", "no topic"),
        ("kafka:///topic", "no host"),
        ("host:9092/topic", "has the form"),
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(url, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Address.parse(url)
    assert SECRET not in str(caught.value)


@pytest.mark.parametrize("url", ["me:{}@host", "http://me:{}/x@host", "http://me:1/{}@host"])
def test_a_bad_registry_address_is_refused_without_being_quoted(url):
    with pytest.raises(InputError) as caught:
        Registry(url.format(SECRET))
    assert SECRET not in str(caught.value)


def test_a_java_properties_file_is_read_and_the_environment_overrides_it(configure, monkeypatch):
    configure(r"""
        # Shared with other clients \
        security.protocol : sasl_plaintext
        sasl.mechanism SCRAM-SHA-512
        group.id=theirs
        sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \
            username='m\u00e9' password="a=b \\"c;";
    """)
    assert Settings.load().client_options() == {
        "client_id": "ruletape",
        "security_protocol": "SASL_PLAINTEXT",
        "sasl_mechanism": "SCRAM-SHA-512",
        "sasl_plain_username": "mé",
        "sasl_plain_password": 'a=b "c;',
    }
    monkeypatch.setenv("RULETAPE_KAFKA_SASL_PASSWORD", SECRET)
    assert Settings.load().client_options()["sasl_plain_password"] == SECRET


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"security.protocol={SECRET}", "security.protocol must be one of"),
        (f"sasl.password={SECRET}", "no security.protocol"),
        (f"security.protocol=SASL_PLAINTEXT\nsasl.password={SECRET}", "needs .* sasl.username"),
        (f"security.protocol=SSL\nssl.truststore.location={__file__}", "must be PEM"),
        (f"security.protocol=SSL\nssl.keystore.location={__file__}", "must be PEM"),
        (f"default.api.timeout.ms={SECRET}", "must be a number"),
    ],
)
def test_a_bad_setting_is_named_without_its_value(configure, text, cause):
    configure(text)
    with pytest.raises(InputError, match=cause) as caught:
        Settings.load().client_options()
    assert SECRET not in str(caught.value)


def test_tls_and_sasl_through_a_gateway(configure, monkeypatch, tmp_path):
    with LocalBroker(tmp_path) as broker, Gateway(broker.port, tmp_path, "me", SECRET) as gateway:
        url = f"kafka://127.0.0.1:{gateway.port}/history"
        configure(
            f"security.protocol=SASL_SSL\nssl.truststore.location={gateway.certificate}\n"
            f"sasl.username=me\nsasl.password={SECRET}"
        )
        append_events(url, orders(10))
        assert events_by_stream(url) == by_stream(orders(10))

        monkeypatch.setenv("RULETAPE_KAFKA_SASL_PASSWORD", "mistyped")
        with pytest.raises(StoreError, match=r"SaslAuthenticationFailed.*me\*\*\*"):
            events_by_stream(url)
        stranger = self_signed(tmp_path / "stranger.pem")
        monkeypatch.setenv("RULETAPE_KAFKA_SSL_CA_LOCATION", str(stranger))
        with pytest.raises(StoreError, match="certificate verify failed"):
            events_by_stream(url)


def test_kerberos_without_its_package_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gssapi", None)
    settings = Settings({"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": "GSSAPI"})
    with pytest.raises(InputError, match="pip install gssapi"):
        settings.client_options()
