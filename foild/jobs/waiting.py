"""Retrying while something is locked or unreachable."""

import logging
import random
import time
from collections.abc import Callable
from typing import TypeVar

from foild.errors import FoildError

T = TypeVar("T")
_QUIET_SECONDS = 3.0

log = logging.getLogger("foild")


class Busy(FoildError):
    """Something is locked by another program or is unreachable, perhaps briefly."""


def retry_while_busy(attempt: Callable[[], T], seconds: float) -> T:
    """Repeat an attempt while it raises `Busy`, for at most this long."""
    started, told = time.monotonic(), False
    while True:
        try:
            return attempt()
        except Busy as busy:
            waited = time.monotonic() - started
            if waited >= seconds:
                raise
            if waited > _QUIET_SECONDS and not told:
                log.warning("waiting up to %g s: %s", seconds, busy)
                told = True
            # At random, so that those who wait together do not collide again.
            time.sleep(random.uniform(0.01, 0.05 + min(waited / 10, 0.2)))
