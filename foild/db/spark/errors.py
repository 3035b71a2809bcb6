"""Spark's errors as one line."""

import logging
import re
import sys
import threading
from typing import Any

from pyspark.errors import PySparkException
from pyspark.logger import PySparkLogger

from foild.db.backend import engine_fault, first_line
from foild.errors import FoildError, InputError

# SQLSTATEs: unsupported, a subquery's rows, bad data, a missing schema, bad names or privileges.
_USER_STATES = ("0A", "21", "22", "3F", "42")
_STATE = re.compile(r"SQLSTATE: (\w{5})")
_CONDITION = re.compile(r"\[[A-Z][A-Z_.\d]+\] .*")
_JAVA_CLASS = re.compile(r"^[:(\s]*(?:[a-z]\w*\.)+[A-Z][\w$]*[:)] ")
_GRPC_DETAILS = re.compile(r'details = "(.*)"')
_LONGEST = 400


def _driver_errors() -> tuple[type[Exception], ...]:
    """The client for Spark Connect comes without Py4J, if it is installed alone."""
    try:
        from py4j.protocol import Py4JError
    except ImportError:
        return (PySparkException,)
    return PySparkException, Py4JError, ConnectionError


DRIVER_ERRORS = _driver_errors()


def cause(error: BaseException) -> str:
    """The line that says what went wrong, out of what may be a Java stack trace."""
    grpc = sys.modules.get("grpc")
    if grpc and isinstance(error.__cause__, grpc.RpcError):
        error = error.__cause__
    try:
        text = str(error).strip()
    except DRIVER_ERRORS:  # the message lies in a JVM that has gone
        return "the connection to the JVM was lost"
    if found := _GRPC_DETAILS.search(text):
        return found[1]
    if text.startswith("An error occurred while calling"):
        text = text.partition("\n")[2] or text
    line = found[0] if (found := _CONDITION.search(text)) else first_line(Exception(text))
    line = _JAVA_CLASS.sub("", line).partition(" SQLSTATE: ")[0] or type(error).__name__
    return line if len(line) <= _LONGEST else f"{line[:_LONGEST]}..."


def explained(error: Exception, session: Any) -> FoildError:
    line = cause(error)
    if line.startswith("[INTERNAL_ERROR"):
        try:
            engine = f"Spark {session.version}"
        except DRIVER_ERRORS:
            engine = "Spark"
        return engine_fault(engine, line, "See the driver's log, or try another version of Spark")
    state = _STATE.search(str(error)) if line.startswith("[") else None
    sort = InputError if state and state[1].startswith(_USER_STATES) else FoildError
    return sort(f"Spark: {line}")


def _is_the_callers(_: logging.LogRecord) -> bool:
    return threading.current_thread().name != "foild"


# PySpark prints each failed query with its stack trace, besides raising the error.
PySparkLogger.getLogger("SQLQueryContextLogger").addFilter(_is_the_callers)
