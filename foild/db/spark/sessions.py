"""A Spark session of foild's own, so that its settings, views and cancellations touch no one else's."""

import warnings
from contextlib import ExitStack, suppress
from typing import Any

from foild.db.dialects.spark import SPARK
from foild.db.secrets import without_password
from foild.db.spark.errors import DRIVER_ERRORS, cause
from foild.errors import InputError

_FIRST_TRIES = 3  # a second in all. The client's own policy would try a wrong address for ten minutes
_LATER_TRIES = 6  # about a minute for the statement, and as long again to cancel it
_URL_ERRORS: tuple[type[Exception], ...] = (ValueError, *DRIVER_ERRORS)
_PLACE = "SELECT current_catalog(), current_schema()"
_URL_FORM = "sc://HOST:PORT/;NAME=VALUE;NAME=VALUE. In a value, write ; as %3B and = as %3D"


def clone(session: Any, owned: ExitStack) -> Any:
    """A copy of a caller's session, with its settings, functions and temporary views."""
    if session.sparkContext._jsc is None if _is_classic(session) else session.is_stopped:
        raise InputError("this Spark session is stopped")
    try:
        if _is_classic(session):  # it has no cloneSession, and newSession would lose the temporary views
            copy = type(session)(session.sparkContext, session._jsparkSession.cloneSession())
        elif hasattr(session, "cloneSession"):
            copy = session.cloneSession()
            owned.callback(_release, copy)
            set_retries(copy, _LATER_TRIES)
        else:
            raise InputError("a Spark Connect session needs PySpark 4.1 or later. Upgrade it")
        # A copy forgets USE of any catalog but the built-in one.
        [(catalog, schema)] = place = session.sql(_PLACE).collect()
        if copy.sql(_PLACE).collect() != place:
            copy.sql(f"USE {SPARK.quote(catalog)}{f'.{schema}' if schema else ''}")  # the schema comes quoted
    except DRIVER_ERRORS as error:
        raise InputError(f"cannot use this Spark session: {cause(error)}") from None
    return copy


def open_url(url: str, owned: ExitStack) -> Any:
    """A new session on a Spark Connect server; or a copy of the one that the URL's session_id names."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyspark")  # on pandas' version, and on each failed try
        from pyspark.sql.connect.client import DefaultChannelBuilder
        from pyspark.sql.connect.session import SparkSession

        try:
            channel = DefaultChannelBuilder("sc" + url[url.index("://") :])
            if "@" in channel.url.netloc or channel.url.query or channel.url.fragment:
                raise ValueError
            is_shared = channel.session_id is not None
            session = SparkSession(channel)  # not by the builder, which would make it the active session
        except _URL_ERRORS:  # these quote the URL, and a piece of a token may be anywhere
            raise InputError(f"the URL must look like {_URL_FORM}") from None
        session.release_session_on_close = False
        owned.callback(session.client.close)
        set_retries(session, _FIRST_TRIES)
        try:
            session.conf.get("spark.sql.session.timeZone")
        except _URL_ERRORS as error:
            reason = without_password(cause(error), url)
            raise InputError(f"cannot connect to Spark at {channel.endpoint}: {reason}") from None
    if is_shared:
        return clone(session, owned)
    owned.callback(_release, session)
    set_retries(session, _LATER_TRIES)
    return session


def set_retries(session: Any, count: int) -> None:
    """How often a Spark Connect client tries again to reach its server."""
    if not _is_classic(session):
        from pyspark.sql.connect.client.retries import DefaultPolicy

        session.client.set_retry_policies([DefaultPolicy(max_retries=count)])


def _is_classic(session: Any) -> bool:
    return hasattr(session, "_jsparkSession")


def _release(session: Any) -> None:
    """Not by `stop`, which would also end a server that the caller's own session had started."""
    with suppress(*DRIVER_ERRORS):
        session.client.release_session()
    session.client.close()
