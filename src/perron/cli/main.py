"""The entry point: the list of commands, and how every one of them ends."""

from __future__ import annotations

import errno
import functools
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

import perron
from perron.cli import parsing
from perron.cli.terminal import say
from perron.errors import ConvergenceError, InputError, PerronError
from perron.runtime.checks import did_you_mean

BAD_INPUT, MISSED_TOLERANCE, INTERRUPTED = 2, 3, 130

TOPICS = {
    "Ranking": ["rank", "related", "explain", "compare", "info"],
    "Changing links": ["optimize", "what-if", "bounds"],
    "Sites": ["crawl", "advise", "report"],
    "Files": ["convert", "generate"],
}
COMMANDS = [name for names in TOPICS.values() for name in names]


def command_named(name: str) -> Callable[..., object]:
    """Import one command, which is a function in a module of the same name."""
    if name not in COMMANDS:
        hint = did_you_mean(name, COMMANDS) or "; see perron --help"
        raise InputError(f"no such {'option' if name[:1] == '-' else 'command'}: {name}{hint}")
    name = name.replace("-", "_")
    return getattr(importlib.import_module(f"perron.cli.commands.{name}"), name)


def _overview() -> str:
    topics = {
        topic: [(name, str(command_named(name).__doc__).partition("\n")[0]) for name in names]
        for topic, names in TOPICS.items()
    }
    topics["Options"] = [
        ("-h, --help", "After a command, list its options."),
        ("--version", "Print the version."),
    ]
    return (
        "Usage: perron COMMAND [OPTIONS]\n\n"
        "PageRank with a proven error bound. Try: perron rank example:python-docs\n\n"
    ) + parsing.sections(topics)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    name, *rest = list(arguments)[arguments[:1] == ["--"] :] or ["--help"]
    try:
        if name in ("-h", "--help", "--version"):
            print(f"perron {perron.__version__}" if name == "--version" else _overview())
        else:
            parsing.call(command_named(name), rest, f"perron {name}")
        sys.stdout.flush()
    except ConvergenceError as error:
        return _fail(str(error), MISSED_TOLERANCE)
    except MemoryError:
        return _fail("there is not enough memory for this input", BAD_INPUT)
    except KeyboardInterrupt:
        return INTERRUPTED
    except (PerronError, OSError) as error:
        return 0 if _is_closed_pipe(error) else _fail(str(error), BAD_INPUT)
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None  # else it is a name that Windows does not allow
    return isinstance(error, BrokenPipeError)


def _fail(message: str, status: int) -> int:
    say(f"perron: {message}")
    return status


def _enforce_interrupts() -> None:
    """End the process soon after Ctrl-C, even from inside a long call into SciPy."""
    if sys.platform == "win32":
        import socket

        listener, alarm = socket.socketpair()
        alarm.setblocking(False)
        signal.set_wakeup_fd(alarm.detach(), warn_on_full_buffer=False)
        receive = listener.recv
    else:
        listener, alarm = os.pipe()
        os.set_blocking(alarm, False)
        signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
        receive = functools.partial(os.read, listener)

    def watch() -> None:
        while receive(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(0.6)  # time for an orderly exit, which removes half-written files
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()


def main() -> NoReturn:
    """Run as the `perron` command."""
    _enforce_interrupts()
    # BLAS would start a thread for each core, and they would spin against those of the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # importing makes many objects, and no garbage
    sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115  (it was closed)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # keeps the interpreter from complaining when it flushes again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # nor need they be searched for cycles on the way out
    sys.exit(status)
