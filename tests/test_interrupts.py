import subprocess
import sys

import pytest

# Python ignores an exception in the hooks that run around a fork, and the signal arrives within one.
CODE = """
import os, signal
from bftsym.api import workers
from bftsym.symbolic import parallel
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
try:
    list({call})
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    "call", ["parallel._forked(abs, [1, 2, 3], 2)", "workers.on_processes({1: os.getpid, 2: os.getpid}, 2)"]
)
def test_an_interrupt_during_a_fork_is_not_lost(call):
    done = subprocess.run([sys.executable, "-c", CODE.format(call=call)], capture_output=True, timeout=60, check=True)
    assert done.stdout == b"stopped\n" and b"Traceback" not in done.stderr
