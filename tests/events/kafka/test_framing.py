import io
import json

import avro.io
import avro.schema
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from ruletape.errors import StoreError
from ruletape.events.kafka.framing import Decoder, Encoder
from ruletape.events.kafka.registry import Registry

from support.gateway import self_signed
from support.registry import MockRegistry

SCHEMA = {"type": "record", "name": "Row", "fields": [{"name": "qty", "type": "long"}]}


def test_apaches_avro_package_reads_our_single_objects():
    schema = avro.schema.parse(json.dumps(SCHEMA))
    value = Encoder(SCHEMA, "rows").encode({"qty": 7})
    assert value[:10] == b"\xc3\x01" + schema.fingerprint()
    decoder = avro.io.BinaryDecoder(io.BytesIO(value[10:]))
    assert avro.io.DatumReader(schema).read(decoder) == {"qty": 7}


def test_confluents_deserializer_reads_our_registry_framing():
    with MockRegistry() as registry, SchemaRegistryClient({"url": registry.url}) as client:
        value = Encoder(SCHEMA, "rows", Registry(registry.url)).encode({"qty": 7})
        read = AvroDeserializer(client, conf={"subject.name.strategy.type": "TOPIC"})
        assert read(value, SerializationContext("rows", MessageField.VALUE)) == {"qty": 7}
        assert registry.subjects == {"rows-value": [1]}


def test_bytes_after_the_value_are_refused():
    with pytest.raises(ValueError, match="bytes follow"):
        Decoder(SCHEMA).decode(Encoder(SCHEMA, "rows").encode({"qty": 7}) + b"\x00")


def test_a_registry_behind_https_is_trusted_only_by_its_authority(tmp_path, monkeypatch):
    certificate = self_signed(tmp_path / "registry.pem")
    with MockRegistry("me:pa ss", certificate) as registry:
        url = registry.url.replace("//", "//me:pa%20ss@")
        with pytest.raises(StoreError, match="cannot reach .* certificate verify failed"):
            Registry(url).schema(1)
        monkeypatch.setenv("RULETAPE_KAFKA_SCHEMA_REGISTRY_SSL_CA_LOCATION", str(certificate))
        assert Registry(url).register("rows-value", SCHEMA) == 1
        assert [Registry(url).schema(number) for number in (1, 2)] == [SCHEMA, None]
