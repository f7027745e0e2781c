import pytest

from support.broker import LocalBroker
from support.gateway import Gateway


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    """The broker that the gateways stand before."""
    with LocalBroker(tmp_path_factory.mktemp("behind")) as broker:
        yield broker


@pytest.fixture
def gateway(behind):
    with Gateway(behind.port) as running:
        yield running
