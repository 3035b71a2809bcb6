"""The model file: versioned JSON, described in docs/reference/model-file.md."""

from foild.model.file.decode import from_json
from foild.model.file.disk import load, save
from foild.model.file.encode import to_json

__all__ = ["from_json", "load", "save", "to_json"]
