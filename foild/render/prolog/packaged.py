"""The files that ship beside this code: the fixed parts of programs, and the names that those take."""

from importlib.resources import files


def packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
