"""Turning a fault in a user's code into a message that names their line."""

import dis
import re
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.errors import NumbaError, UnsupportedBytecodeError

from equiroute.conf.errors import InputError, shown

_PLACE = re.compile(r'File "([^"\n]+)", line (\d+)|\bat ([^\n]+?) \((\d+)\)')
_CAUSE = re.compile(
    r"(?:NameError: |Untyped global name|Unknown attribute|Cannot unify|Can't unify|Invalid use of|Use of unsupported"
    r"|No implementation of function|Field '|Cannot cast|Unsupported|NRT required)[^\n]*(?:\n+ *\n? >>> [^\n]*)?"
)
_MISMATCH = re.compile(r"No implementation of function Function\(<(?:built-in )?(?:function )?(\w+).*", re.DOTALL)
_LONG_TYPE = re.compile(r"(Reference|Record)\((?:[^\n]*\)\)|[^\n]*;\w+\))")


def located(error: BaseException, file: str) -> InputError:
    """For an exception that was raised by plain Python in the file, or below it."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    is_syntax = isinstance(error, SyntaxError) and not lines
    line = getattr(error, "lineno", None) if is_syntax else lines[-1] if lines else None
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {getattr(error, 'msg', error)}"
    return InputError(f"{file}{f', line {line}' if line else ''}: {cause}")


def as_number(function: Callable[..., Any], *arguments: Any) -> float:
    """The result of a user's plain function."""
    code = function.__code__
    try:
        value = function(*arguments)
    except Exception as error:
        raise located(error, code.co_filename) from error
    if not hasattr(value, "__float__") or not abs(float(value)) < float("inf"):
        place = f"{code.co_filename}, line {code.co_firstlineno}"
        raise InputError(f"{place}: {function.__name__} must return a finite number, and gave {shown(value)}")
    return float(value)


@contextmanager
def naming_lines_of(functions: Collection[Callable[..., Any]]) -> Iterator[None]:
    """numba's message follows the failed call through many kernels, of which only the user's are of interest."""
    try:
        yield
    except (NumbaError, UnsupportedBytecodeError) as error:
        if (place := _innermost_place(str(error), functions)) is None:
            raise
        cause = (_CAUSE.findall(str(error)) or str(error).strip().splitlines()[:1])[-1]  # the innermost
        cause = "a kernel cannot make lists, texts or arrays" if "NRT required" in cause else _LONG_TYPE.sub("…", cause)
        cause = _MISMATCH.sub(r"a value of the wrong type reaches the operation \1", cause)
        raise InputError(f"{place}: this cannot be compiled: {' '.join(cause.split())[:300]}") from None
    except Exception as error:  # such as for a wrong number of arguments, which numba lets through
        if (place := _place_being_typed(error, functions)) is None:
            raise
        raise InputError(f"{place}: this cannot be compiled: {error}") from None


def _place_being_typed(error: Exception, functions: Collection[Callable[..., Any]]) -> str | None:
    files = {function.__code__.co_filename for function in functions}
    constraints = (frame.f_locals.get("constraint") for frame, _ in traceback.walk_tb(error.__traceback__))
    places = [
        each.loc for each in constraints if each is not None and hasattr(each, "loc") and each.loc.filename in files
    ]
    return f"{places[-1].filename}, line {places[-1].line}" if places else None


def _innermost_place(message: str, functions: Collection[Callable[..., Any]]) -> str | None:
    """numba may shorten a path to one relative to the working folder."""
    codes = [function.__code__ for function in functions]
    if undefined := re.search(r"NameError: name '(\w+)'", message):  # numba gives no line for it
        for code, step in ((each, part) for each in codes for part in dis.get_instructions(each)):
            if step.opname == "LOAD_GLOBAL" and step.argval == undefined[1] and step.positions:
                return f"{code.co_filename}, line {step.positions.lineno}"
    for match in _PLACE.finditer(message):
        file, line = (match[1] or match[3]).lstrip("./"), match[2] or match[4]
        for code in (code for code in codes if code.co_filename.endswith(file)):
            return f"{code.co_filename}, line {line}"
    # A wrong result shows only in the kernel that takes it.
    is_of_hook = "links.py" in message or "custom/kernels.py" in message
    named = [code for code in codes if f"function {code.co_name} " in message] or codes
    return f"{named[0].co_filename}, line {named[0].co_firstlineno}" if named and is_of_hook else None
