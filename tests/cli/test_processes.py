"""The command as a process: closed pipes, narrow encodings and Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from ruletape.progress import silent
from ruletape.system.signals import deferred_interrupts

from support.histories import import_lines

ORDER = "10:00 order id=R1 firm=日本 side=buy qty=500 price=10 display=100 flags=alo"


def run(*words, stdout, **environment):
    command = [sys.executable, "-m", "ruletape", *map(str, words)]
    env = os.environ | environment
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=env, check=False)


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["diff", "--change", "SR-NYSEAMER-2023-56", "--exit-code"], 1),
        (["verify", "--root", "a" * 64], 1),
        (["verify"], 0),
    ],
)
def test_a_closed_pipe_does_not_change_a_checks_status(tmp_path, words, status, unbuffered):
    log = import_lines(tmp_path / "log.db", ORDER, "XASE")
    reading, writing = os.pipe()
    os.close(reading)
    done = run(*words, log, stdout=writing, PYTHONUNBUFFERED=unbuffered)
    os.close(writing)
    assert (done.returncode, done.stderr) == (status, b"")


def test_text_that_the_terminal_cannot_encode_is_spelled_out(tmp_path):
    log = import_lines(tmp_path / "log.db", ORDER, "XASE")
    done = run("explain", log, "R1", stdout=subprocess.PIPE, PYTHONIOENCODING="ascii")
    assert done.returncode == 0 and rb"\u65e5\u672c" in done.stdout


def test_ctrl_c_is_raised_at_our_next_call_and_not_inside_arithmetic():
    reached = []
    with pytest.raises(KeyboardInterrupt), deferred_interrupts():
        signal.raise_signal(signal.SIGINT)
        (lambda: reached.append("another package"))()
        silent(0, 0)
        reached.append("ours")
    assert reached == ["another package"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_ends_a_wait():
    press = threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    woke = []
    with pytest.raises(KeyboardInterrupt), deferred_interrupts():
        press.start()
        time.sleep(30)
        woke.append(True)
    assert not woke
