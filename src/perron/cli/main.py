"""The entry point: the list of commands, and how every one of them ends."""

from __future__ import annotations

import gc
import importlib
import os
import pkgutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import perron
from perron.cli import commands
from perron.cli.groups import with_option_groups
from perron.cli.terminal import say
from perron.errors import ConvergenceError, PerronError

BAD_INPUT, MISSED_TOLERANCE, INTERRUPTED = 2, 3, 130

_FIRST_IN_HELP = ("rank", "related", "optimize", "bounds", "what_if")


def build_app(only: str = "") -> typer.Typer:
    """Gather the commands; or just one, if `only` names it, which starts sooner."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(_overview)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names = dict.fromkeys([*filter(found.__contains__, _FIRST_IN_HELP), *found])
    for name in [name for name in names if name.replace("_", "-") == only] or names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        app.command()(with_option_groups(getattr(module, name)))
    return app


def _overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """PageRank with a proven error bound. Try: perron rank example:python-docs"""
    if version or context.invoked_subcommand is None:
        print(f"perron {perron.__version__}" if version else context.get_help())
        raise typer.Exit


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        app = build_app(*arguments[:1])
        status = app(list(arguments), prog_name="perron", standalone_mode=False)
        sys.stdout.flush()
    except ConvergenceError as error:
        return _fail(str(error), MISSED_TOLERANCE)
    except PerronError as error:
        return _fail(str(error), BAD_INPUT)
    except MemoryError:
        return _fail("there is not enough memory for this input", BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:
        return 0
    except SystemExit as leaving:  # how Typer answers a closed pipe
        if not isinstance(leaving.__context__, BrokenPipeError):
            raise
        return 0
    except OSError as error:
        return _fail(str(error), BAD_INPUT)
    except Exception as error:
        if not hasattr(error, "format_message"):  # the parser's errors have no public base class
            raise
        return _fail(error.format_message(), BAD_INPUT)
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int) -> int:
    say(f"perron: {message}")
    return status


def _enforce_interrupts() -> None:
    """End the process soon after Ctrl-C, even from inside a long call into SciPy or LLVM."""
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while listener.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(0.6)  # time for an orderly exit, which removes half-written files
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()


def main() -> NoReturn:
    """Run as the `perron` command."""
    _enforce_interrupts()
    gc.set_threshold(200_000)  # importing Numba makes many objects, and no garbage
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
