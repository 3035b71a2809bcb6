"""Keeping passwords and tokens out of messages."""

import re
from urllib.parse import unquote

_SCHEME = re.compile(r"\s*(?:jdbc:)?[\w+.-]*(?:[:;]/+|:\\+|//+)")
_PLAIN_USER = re.compile(r"[\w.%-]*(?::|$)")
_HOST_AND_PORT = re.compile(r"(?:\[[^\]]*\]|[^:]*)(?::\d{0,5})?")
_AS_SETTING = re.compile(r"(?:pass?w(?:or)?d|pwd|pass)\s*[=:]\s*('[^']*'|[^&\s]*)", re.IGNORECASE)
_AS_TOKEN = re.compile(r"[;?&]\s*token\s*[=:]\s*([^;&\s]*)", re.IGNORECASE)
_SPARK = re.compile(r"\s*sc:/*[^;?]*[;?](.*)", re.IGNORECASE | re.DOTALL)
_NO_SECRET = re.compile(r"(?:use_ssl|user_id|user_agent|grpc_\w+)=")


def without_password(message: str, source: str) -> str:
    """Replace with *** each part of `message` that repeats a password or token of `source`.

    A password with an unescaped delimiter is misread as a host, a port or a path, and drivers quote
    those back. So its pieces are blanked too.
    """
    secrets = {_in_authority(source), *_AS_SETTING.findall(source), *_tokens(source)}
    secrets |= {unquote(secret) for secret in secrets}
    secrets |= {piece for secret in secrets for piece in re.split(r"[@/:;?#&=,'\"\\\s\[\]]", secret)}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        whole_word = rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"
        message = re.sub(whole_word if len(secret) < 6 else re.escape(secret), "***", message)
    return message


def _tokens(source: str) -> list[str]:
    """Spark Connect sends any parameter that it does not know as a header, so each may be a credential."""
    found = _SPARK.fullmatch(source)
    parameters = [each for each in found[1].split(";") if not _NO_SECRET.match(each)] if found else []
    return [*_AS_TOKEN.findall(source), *(each.partition("=")[2].strip("=") or each for each in parameters)]


def _in_authority(source: str) -> str:
    """The password of a URL; of a mistyped URL, everything that may be its password."""
    scheme = _SCHEME.match(source)
    rest = source[scheme.end() :] if scheme else source
    credentials, at, _ = rest.rpartition("@")
    if not scheme:
        return credentials.partition(":")[2]
    if at:
        user = _PLAIN_USER.match(credentials)
        return credentials[user.end() :] if user else credentials
    authority = re.split(r"[/?]", rest)[0]
    return "" if all(map(_HOST_AND_PORT.fullmatch, authority.split(","))) else rest.partition(":")[2]
