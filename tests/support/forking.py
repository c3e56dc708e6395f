"""Real `wearcast` processes that start at once, each forked from one that has loaded the whole package.

Run as a script, this file stands in for the `wearcast` command, so at its top it imports little.
"""

import gc
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

ADDRESS = "PRELOADED_WEARCAST"
"""The environment variable that holds the preloaded process's socket."""
STAND_IN = (sys.executable, "-I", "-S", __file__)


@contextmanager
def preloaded(root):
    """Keep a process to fork from for the block. It loads when it is first asked for a fork."""
    import tempfile

    with tempfile.TemporaryDirectory(prefix="wearcast-") as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/socket")
        listener.listen()
        os.environ[ADDRESS] = listener.getsockname()
        program = f"from tests.support.forking import serve; serve({listener.fileno()})"
        try:
            with subprocess.Popen(
                [sys.executable, "-c", program],
                cwd=root,
                env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},
                stdin=subprocess.PIPE,  # it ends when this closes
                stdout=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
            ):
                listener.close()
                yield
        finally:
            del os.environ[ADDRESS]


class Fork:
    """As much of Popen as the tests use.

    `streams` are the descriptors of its input, output and errors. It runs the code `prelude` first.
    """

    def __init__(self, arguments, env, cwd, streams, prelude=""):
        self.returncode = None
        self._line = socket.socket(socket.AF_UNIX)
        self._line.connect(os.environ[ADDRESS])
        socket.send_fds(self._line, [b" "], streams)
        self._line.sendall(json.dumps([arguments, env, os.fspath(cwd), prelude]).encode() + b"\n")
        self.pid = self._hear()

    def _hear(self):
        number = self._line.recv(4, socket.MSG_WAITALL)
        assert number, "the preloaded process has failed"
        return int.from_bytes(number, signed=True)

    def poll(self, timeout=0):
        if self.returncode is None and select.select([self._line], [], [], timeout)[0]:
            self.returncode = self._hear()
            self._line.close()
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired("wearcast", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(OSError):  # it has just ended
                self._line.send(bytes([number]))

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def serve(descriptor):
    """Fork a watcher for each caller, which forks the command."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=descriptor) as listener:
        loaded = None
        while True:
            if sys.stdin in select.select([listener, sys.stdin], [], [])[0]:
                os._exit(0)
            line = listener.accept()[0]
            loaded = loaded or _load()
            if not os.fork():
                break
            line.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    streams = socket.recv_fds(line, 1, 3)[1]
    with line.makefile("rb") as told:
        arguments, environment, folder, prelude = json.loads(told.readline())
    if child := os.fork():
        for stream in streams:
            os.close(stream)
        _watch(child, line)
    line.close()
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv[1:] = arguments
    gc.enable()
    exec(prelude, {})
    loaded()


def _load():
    """Do all that does not depend on a command's arguments and settings. Gives the command's `main`."""
    gc.disable()
    from app import cli
    from app.api.application import routed
    from app.settings import get_settings
    from app.worker import companion

    cli.commands()
    for late in ("api.protocol", "cli.uploading.upload", "ingest.definition_files", "worker.process"):
        importlib.import_module(f"app.{late}")
    routed().openapi()
    assert not get_settings.cache_info().currsize, "a module reads the settings as it is imported"
    companion.WEARCAST = STAND_IN
    gc.freeze()
    return cli.main


def _watch(child, line):
    """Pass the caller's signals on, and report the end. A command never outlives its caller."""

    def pass_on():
        with suppress(OSError):
            while number := line.recv(1):
                os.kill(child, number[0])
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=pass_on).start()
        line.sendall(child.to_bytes(4))
        line.sendall(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]).to_bytes(4, signed=True))
    finally:
        os._exit(0)


if __name__ == "__main__":
    command = Fork(sys.argv[1:], dict(os.environ), os.getcwd(), [0, 1, 2])
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda number, _: command.send_signal(number))
    sys.exit(command.wait())
