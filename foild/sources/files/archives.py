"""Unpack a zip archive into a scratch folder, within limits."""

import lzma
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from foild.errors import InputError

_MOST_MEMBERS = 10_000
_ANY_RATIO_BYTES = 100 << 20
_HIGHEST_RATIO = 200  # tables shrink 5 to 50 times


def unpacked(path: Path, scratch: Path) -> Path:
    """Return a new folder, named after the archive, that holds its members."""
    folder = Path(tempfile.mkdtemp(dir=scratch), path.stem)
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(archive, path, scratch)
            members = [member for member in archive.infolist() if not member.is_dir()]
            for member in members:
                _extract(archive, member, folder, path.name)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError):
        raise InputError(f"{path.name} is a damaged or incomplete zip archive. Copy it again") from None
    except (NotImplementedError, OSError) as error:
        raise InputError(f"cannot unpack {path.name}: {error}. Unpack it, and name the folder") from None
    return folder


def check_size(archive: zipfile.ZipFile, path: Path, scratch: Path) -> None:
    """The stated sizes can be trusted, as zipfile reads no member past its own."""
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if len(members) > _MOST_MEMBERS:
        problem = f"has over {_MOST_MEMBERS:,} members"
    elif size > max(_ANY_RATIO_BYTES, _HIGHEST_RATIO * path.stat().st_size):
        problem = f"unpacks to {size >> 20:,} MB, over {_HIGHEST_RATIO} times its size"
    elif size > shutil.disk_usage(scratch).free / 2:
        problem = f"unpacks to {size >> 20:,} MB, over half the room in {tempfile.gettempdir()}"
    else:
        return
    raise InputError(f"{path.name} {problem}. If you trust it, put its tables in a folder and name that")


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, folder: Path, label: str) -> None:
    name = PureWindowsPath(member.filename)  # which splits at either slash
    if name.anchor or ".." in name.parts:
        raise InputError(f"{label} has a member outside its own folder, {member.filename!r}. Pack it again")
    if member.flag_bits & 1:
        raise InputError(f"{label} needs a password. Unpack it, and name the folder")
    target = folder.joinpath(*name.parts)
    if target.exists():
        raise InputError(f"{label} has two members called {member.filename!r}. Pack it again with one")
    target.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(member) as packed, target.open("xb") as copy:
        shutil.copyfileobj(packed, copy)
