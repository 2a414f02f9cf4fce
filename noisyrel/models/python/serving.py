"""The main loop of a model's own process: one function, called on request."""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from noisyrel.errors import NoisyrelError
from noisyrel.models.python.function import Function
from noisyrel.models.python.importing import WrongFunctionError


def serve(descriptor: int) -> None:
    """Answer each request with its result or its error, until the other end is closed."""
    os.set_inheritable(descriptor, False)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.argv[:] = ["noisyrel"]
    libc = ctypes.CDLL(None)
    function: Function | None = None
    with Connection(descriptor) as connection, suppress(EOFError, ConnectionError):
        while True:
            method, arguments = connection.recv()
            answer: Any = None
            try:
                if function is None:
                    function = Function(arguments[0], owns_process=True)
                else:
                    answer = getattr(function, method)(*arguments)
            except (NoisyrelError, WrongFunctionError, KeyboardInterrupt) as error:
                answer = error
            # What the model printed belongs before what is said about it.
            with suppress(OSError, ValueError):
                sys.stderr.flush()
            libc.fflush(None)
            connection.send(answer)
