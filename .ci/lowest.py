"""Print each dependency at the oldest version that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

_FOR_JOBS = {"sqlalchemy": "2.0.23"}  # for migrations: the rest of foild allows an older one

for requirement in tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]:
    name, version = re.split(r"(?:\[.*\])?>=", requirement.partition(",")[0])
    print(f"{name}=={_FOR_JOBS.get(name, version)}")
