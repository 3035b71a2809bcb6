"""docker-compose.yml and the Dockerfile, as far as they can be tried without a Docker engine."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from pathlib import PurePosixPath

import psycopg
import pytest
import yaml

from tests.databases import PASSWORD, ROOT, PostgresDatabase
from tests.shop import TARGET, build

COMPOSE = ROOT / "docker-compose.yml"
DOCKERFILE = [line.split() for line in (ROOT / "Dockerfile").read_text().splitlines() if line[:1].isupper()]
SECRETS = {f"{name}_PASSWORD": f"{name.lower()}9x" for name in ("POSTGRES", "FOILD_READER", "FOILD_STORE")}
_INNERMOST = re.compile(r"\$\{(\w+)(?::([-?])([^${}]*))?\}")


def services(variables):
    """The services, with variables filled in as Compose does it."""

    def value(found):
        name, how, rest = found.groups()
        return variables.get(name) or (rest if how == "-" else variables[name])

    text = COMPOSE.read_text()
    while "$" in text:
        text, count = _INNERMOST.subn(value, text)
        assert count
    return yaml.safe_load(text)["services"]


def test_the_file_meets_the_compose_specification(tmp_path):
    def is_valid(file):
        command = sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", file
        return subprocess.run(command, capture_output=True).returncode == 0

    broken = tmp_path / "broken.yml"
    broken.write_text(COMPOSE.read_text().replace("service_healthy", "healthy"))
    assert (is_valid(COMPOSE), is_valid(broken)) == (True, False)


def test_ports_are_on_loopback_and_no_password_has_a_default():
    ports = [port for service in services(SECRETS).values() for port in service.get("ports", [])]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
    for missing in SECRETS:
        with pytest.raises(KeyError, match=missing):
            services({name: secret for name, secret in SECRETS.items() if name != missing})
    assert "password" not in str(DOCKERFILE).lower()
    [user] = [words[1] for words in DOCKERFILE if words[0] == "USER"]
    assert int(user) > 0


@pytest.mark.slow
def test_the_files_that_the_image_copies_make_a_wheel_that_migrates(tmp_path):
    copied = [
        name for words in DOCKERFILE if words[0] == "COPY" and words[1][0] != "-" for name in words[1:-1]
    ]
    ignored = (ROOT / ".dockerignore").read_text().splitlines()
    assert {line[1:] for line in ignored if line.startswith("!")} == set(copied)
    context = tmp_path / "context"
    context.mkdir()
    for name in copied:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, context / name)
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=context, check=True)
    [wheel] = context.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    program = f"import foild.cli.main as m; assert {str(tmp_path)!r} in m.__file__; m.run()"
    done = subprocess.run(
        [sys.executable, "-c", program, "store", "upgrade"],
        cwd=tmp_path / "site",
        capture_output=True,
        text=True,
    )
    assert "now has format" in done.stdout, done.stderr


class Containers:
    """Each service is a process in a folder of its own. libpq's variables lead all hosts to one server."""

    def __init__(self, server, folder):
        self._server, self._folder = server, folder
        self._network = {
            "PATH": f"{os.environ['PATH']}{os.pathsep}{server._binaries}",
            "PGHOSTADDR": "127.0.0.1",
            "PGPORT": str(server.port),
        }

    def start_database(self, service):
        """What the postgres image does at its first start."""
        name = service["environment"]["POSTGRES_DB"]
        self._server.run(f"CREATE DATABASE {name}")
        psql = "psql", "-X", "-v", "ON_ERROR_STOP=1", "-U", "postgres", "-d", name, "-f"
        for place, source in sorted(volume.split(":")[1::-1] for volume in service["volumes"]):
            if place.startswith("/docker-entrypoint-initdb.d/"):
                self._run([*psql, ROOT / source], service, ROOT)
        how, *check = service["healthcheck"]["test"]
        assert how == "CMD"
        self._run(check, service, ROOT)

    def run(self, name, service):
        home = self._folder / name
        home.mkdir(exist_ok=True)
        for source, place, *_ in (volume.split(":") for volume in service.get("volumes", [])):
            is_named = "/" not in source
            if is_named:
                (self._folder / source).mkdir(exist_ok=True)
            mount = home / PurePosixPath(place).relative_to(service["working_dir"])
            mount.unlink(missing_ok=True)
            mount.symlink_to((self._folder if is_named else ROOT) / source)
        return self._run(service["command"], service, home)

    def _run(self, command, service, folder):
        environment = self._network | service["environment"]
        done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr


def test_each_service_as_a_process(private_server, tmp_path):
    containers, given = Containers(private_server, tmp_path), services(SECRETS)
    needs = {name: service.get("depends_on", {}) for name, service in given.items()}
    first, *others = TopologicalSorter(needs).static_order()
    assert [first, *others] == ["db", "migrate", "job"]
    containers.start_database(given[first])
    said = "".join(containers.run(name, given[name]) for name in others)
    report = tmp_path / "reports" / "analysis.html"
    assert all(word in report.read_text() for word in ("monthly", "audio", "billing"))

    with psycopg.connect(private_server.url("shop")) as admin:
        assert admin.execute("SELECT count(reason) > 100 FROM predictions.complaints").fetchone() == (True,)

    for variable, forbidden in (
        ("FOILD_SOURCE", ("DELETE FROM ticket", "CREATE TABLE a (b INT)", "SELECT * FROM foild_store.job")),
        ("FOILD_STORE", ("SELECT * FROM customer", "CREATE TABLE a (b INT)")),
    ):
        url = given["job"]["environment"][variable]
        with psycopg.connect(url, hostaddr="127.0.0.1", port=private_server.port, autocommit=True) as role:
            for statement in forbidden:
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    role.execute(statement)

    own = build(PostgresDatabase(private_server))
    (tmp_path / "own.toml").write_text(f'target = "{TARGET}"')
    given = services(SECRETS | {"FOILD_SOURCE": own.source, "FOILD_TASK": str(tmp_path / "own.toml")})
    said += "".join(containers.run(name, given[name]) for name in others)
    with psycopg.connect(private_server.url("shop")) as admin:
        [(run, text)] = admin.execute("SELECT run, text FROM foild_store.latest_rules")
        said += str(admin.execute("SELECT * FROM foild_store.run, foild_store.job").fetchall())
    assert (run, "'returned'" in text) == (2, True)
    assert not any(secret in said + report.read_text() for secret in (*SECRETS.values(), PASSWORD))
