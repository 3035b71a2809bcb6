"""The `foild` program, and how each kind of failure ends. It imports little until it can handle Ctrl-C."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from foild.errors import FoildError, InputError

_INTERRUPTED = 130


def main(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        from foild.cli.commands import app

        status: int = app(list(arguments) or ["--help"], prog_name="foild", standalone_mode=False) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        return 1
    except FoildError as error:
        return _fail(str(error), arguments, 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("out of memory. Lower --max-depth or --memory-limit", arguments, 1)
    except OSError as error:
        return _fail(str(error), arguments, 1)
    except Exception as error:
        if _Interrupts.seen:  # a library that was being imported or called made another error of it
            return _INTERRUPTED
        if not hasattr(error, "format_message"):  # the parser's errors have no public base class
            raise
        command = getattr(getattr(error, "ctx", None), "command_path", "foild")
        return _fail(f"{error.format_message().rstrip('.')}. See {command} --help", arguments, 2)


def run() -> NoReturn:
    for name in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(name) != signal.SIG_IGN:
            signal.signal(name, _Interrupts.handle)
    sys.unraisablehook = _Interrupts.repeat_if_lost
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # results hold the user's names, whatever the locale
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    gc.set_threshold(100_000)  # imports and searches make many objects, and few cycles
    status = main(sys.argv[1:])
    gc.freeze()  # spares the collection at exit
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.SIG_IGN)
    try:
        sys.stdout.flush()
    except OSError:  # else Python would report it again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(_INTERRUPTED if _Interrupts.seen else status)


class _Interrupts:
    seen = False

    @classmethod
    def handle(cls, *_: object) -> NoReturn:
        cls.seen = True
        raise KeyboardInterrupt

    @staticmethod
    def repeat_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Repeat a Ctrl-C that landed in a finalizer, where Python only prints it. Imports run many."""
        if lost.exc_type is KeyboardInterrupt:
            from threading import Timer

            Timer(0.02, os.kill, (os.getpid(), signal.SIGINT)).start()
        else:
            sys.__unraisablehook__(lost)


def _fail(message: str, arguments: Sequence[str], status: int) -> int:
    from foild.db.secrets import without_password
    from foild.syntax.english import visible

    if _Interrupts.seen:
        return _INTERRUPTED
    for argument in arguments:  # a URL may have been typed in any place, and be quoted back
        message = without_password(message, argument.partition("=")[2] if argument[:2] == "--" else argument)
    print(f"error: {visible(' '.join(message.splitlines()))}", file=sys.stderr)
    return status
