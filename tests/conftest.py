import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from ruletape.cli.main import main

pytest.register_assert_rewrite("support.against_naive")

settings.register_profile(
    "ruletape", deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("ruletape")

# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def samples():
    """The folder of real market data, which its licences keep out of this repository."""
    if not os.environ.get("RULETAPE_SAMPLES"):
        pytest.skip("RULETAPE_SAMPLES does not name a folder of real market data")
    return Path(os.environ["RULETAPE_SAMPLES"])


@pytest.fixture(scope="session")
def cli():
    """Run a command in this process, check its exit status, and return click's result."""

    def run(*arguments, status=0, input=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """A Kafka broker, one for each pytest process. `broker.url()` names a new topic on it."""
    from support.broker import running_broker

    with running_broker(tmp_path_factory.mktemp("broker")) as running:
        yield running
