"""Choose the command, and turn errors into messages and exit codes.

Slow imports wait until `main` runs, so that an interrupt during them gets its message too.
"""

import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from equiroute.cli.arguments import BAD_INPUT, FAILED, VALID
from equiroute.cli.interrupts import Interrupts
from equiroute.conf.addresses import concealed, public_argument, revealed, without_password
from equiroute.conf.errors import InputError, unknown

DEBUG_VARIABLE = "EQUIROUTE_DEBUG"


def main(argv: Sequence[str] | None = None, interrupts: Interrupts | None = None) -> int:
    try:
        _set_up_output()
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return FAILED
    except (KeyboardInterrupt, Exception) as error:
        # A library may have turned the interrupt into an error, such as a failed import.
        if isinstance(error, KeyboardInterrupt) or (interrupts and interrupts.received):
            return _fail("interrupted; no file is left half written", FAILED)
        if isinstance(error, InputError):
            return _fail(str(error), BAD_INPUT)
        if os.environ.get(DEBUG_VARIABLE):
            raise
        return _fail(f"{error or type(error).__name__} (set {DEBUG_VARIABLE}=1 for details)", FAILED)


def script() -> int:
    """The `equiroute` program. It tunes the garbage collector, which would slow down the imports and the exit."""
    gc.set_threshold(100_000)
    _restart_without_secrets()
    interrupts = Interrupts()
    try:
        with interrupts.handled():
            return main(revealed(sys.argv[1:]), interrupts)
    finally:
        gc.freeze()


def _restart_without_secrets() -> None:
    """Move any secrets from the command line into the environment.

    Every user of the machine can read a command line, and Ray stores that of its driver.
    """
    arguments, variables = concealed(sys.argv[1:])
    if variables and os.name == "posix" and sys.orig_argv[-len(arguments) :] == sys.argv[1:]:
        command = [sys.executable, *sys.orig_argv[1 : -len(arguments)], *arguments]
        os.execve(sys.executable, command, os.environ | variables)


def _set_up_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # do not fail on a name that the terminal cannot show
    log = logging.getLogger("equiroute")
    log.handlers, log.propagate = [_Notices()], False
    log.setLevel(logging.INFO)


def _dispatch(arguments: list[str]) -> int:
    from importlib.metadata import version

    from equiroute.cli.help import COMMANDS, help_text

    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(help_text(arguments[1] if arguments[1:] and arguments[1] in COMMANDS else None))
        return VALID if arguments else BAD_INPUT
    command, *rest = arguments
    if command == "--version":
        print(f"equiroute {version('equiroute')}")
        return VALID
    if command not in COMMANDS:
        raise InputError(unknown("command", public_argument(command), COMMANDS))
    if "-h" in rest or "--help" in rest:
        print(help_text(command))
        return VALID
    from equiroute.cli import inspection

    if inspection.is_asked(rest):
        return inspection.main(command, rest)
    return import_module(f"equiroute.cli.commands.{command}").main(rest)


def _fail(message: str, code: int) -> int:
    print(f"equiroute: error: {without_password(message)}", file=sys.stderr)
    return code


class _Notices(logging.Handler):
    """Looks `sys.stderr` up each time, because the live display redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(without_password(record.getMessage()), file=sys.stderr, flush=True)
