"""What SQLAlchemy's objects say about a PostgreSQL connection, in libpq's terms."""

import re
from typing import Any
from urllib.parse import quote, urlencode

_HOST_AND_PORT = re.compile(r"(.*?)(?::(\d*))?")
IDENTITY = (
    "SELECT CAST(current_database() AS text), CAST(current_user AS text),"
    " CAST(current_schemas(false) AS text), current_setting('TimeZone')"
)
"""What decides the tables and rows that a connection sees."""


def libpq_url(url: Any) -> str:
    """SQLAlchemy's own text will not do: it leaves a space bare or writes it as +, and repeats `host`."""
    named = {"user": url.username, "password": url.password, "dbname": url.database}
    settings = {
        name: str(value) for name, value in (named | {"host": url.host, "port": url.port}).items() if value
    }
    settings |= {name: ",".join(values) for name, values in url.normalized_query.items()}
    hosts = [_host_and_port(each) for each in settings.get("host", "").split(",")]
    if any(port for _, port in hosts):
        settings["host"] = ",".join(host for host, _ in hosts)
        settings["port"] = ",".join(port or settings.get("port", "") for _, port in hosts)
    return f"postgresql://?{urlencode(settings, quote_via=quote)}"


def _host_and_port(text: str) -> tuple[str, str]:
    found = _HOST_AND_PORT.fullmatch(text)
    if not found or (":" in found[1] and not text.startswith("[")):  # a bare IPv6 address
        return text, ""
    return found[1].strip("[]"), found[2] or ""
