"""Choose the command, and turn errors into messages and exit codes."""

import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from equiroute.cli.arguments import BAD_INPUT, FAILED, VALID
from equiroute.cli.help import COMMANDS, help_text
from equiroute.conf.errors import InputError, unknown

DEBUG_VARIABLE = "EQUIROUTE_DEBUG"


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    log = logging.getLogger("equiroute")
    log.handlers, log.propagate = [_Notices()], False
    log.setLevel(logging.INFO)
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return FAILED
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        return _fail(f"{error or type(error).__name__} (set {DEBUG_VARIABLE}=1 for details)", FAILED)


def script() -> int:
    """The `equiroute` program. The collector is slow over the libraries' many objects, at import and at exit."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(help_text(arguments[1] if arguments[1:] and arguments[1] in COMMANDS else None))
        return VALID if arguments else BAD_INPUT
    command, *rest = arguments
    if command == "--version":
        print(f"equiroute {version('equiroute')}")
        return VALID
    if command not in COMMANDS:
        raise InputError(unknown("command", command, COMMANDS))
    if "-h" in rest or "--help" in rest:
        print(help_text(command))
        return VALID
    return import_module(f"equiroute.cli.{command}").main(rest)


def _fail(message: str, code: int) -> int:
    print(f"equiroute: error: {message}", file=sys.stderr)
    return code


class _Notices(logging.Handler):
    """Looks `sys.stderr` up each time, because the live display redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)
