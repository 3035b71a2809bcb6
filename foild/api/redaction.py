"""Holding a source without disclosing its password: estimators are printed, and are pickled to files."""

import os
import re
from typing import Any, Self

from foild.db.secrets import without_password

_PLAIN_URL = re.compile(
    r"(?P<scheme>postgres(?:ql)?(?:\+\w+)?://)(?:(?P<user>[^:@/?]*)(?::[^@/?]*)?@)?"
    r"(?P<place>[^@?&]*)(?:\?(?P<query>\w+=[^@&]*(?:&\w+=[^@&]*)*))?"
)


class SecretUrl(str):
    """A URL with a password. Copies keep the password, its repr blanks it, and a pickle leaves it out."""

    def __repr__(self) -> str:
        return repr(without_password(str(self), self))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        bare = _bare(self)
        return (str, (bare,)) if bare else (type(None), ())

    def whole(self) -> tuple[Any, ...]:
        """In place of `__reduce__`, for a pickle that only passes through a pipe to a worker."""
        return SecretUrl, (str(self),)


class Masked:
    """Wraps a source whose own repr shows a password, as an engine's does if that is in the URL's query."""

    def __init__(self, source: object) -> None:
        self.source = source

    def __repr__(self) -> str:
        return without_password(repr(self.source), _url_of(self.source))


def held(source: object) -> object:
    """Return a source in the form in which an estimator stores it."""
    if isinstance(source, Masked):
        return source.source
    if hasattr(type(source), "render_as_string"):  # SQLAlchemy's URL
        source = source.render_as_string(hide_password=False)  # type: ignore[attr-defined]
    if isinstance(source, str) and _has_secret(source) and not os.path.exists(os.path.expanduser(source)):
        return SecretUrl(source)
    return source


def shown(source: object) -> object:
    """Return a stored source in a form that is safe to print."""
    url = _url_of(source)
    return Masked(source) if _has_secret(url.partition("?")[2]) else source


def _url_of(source: Any) -> str:
    """Return an engine's URL as SQLAlchemy prints it, blanking a password only before the host."""
    return repr(source.url) if hasattr(type(source), "raw_connection") else ""


def _has_secret(url: str) -> bool:
    return without_password(url, url) != url


def _bare(url: str) -> str | None:
    """A PostgreSQL URL without its password. None for any other, or where a typo may hide a piece of it."""
    if not (parts := _PLAIN_URL.fullmatch(url.strip())):
        return None
    query = "&".join(each for each in (parts["query"] or "").split("&") if not _has_secret(each))
    user = f"{parts['user']}@" if parts["user"] else ""
    bare = f"{parts['scheme']}{user}{parts['place']}{'?' * bool(query)}{query}"
    return None if _has_secret(bare) or not re.fullmatch(r"[\w.%@-]*", user) else bare
