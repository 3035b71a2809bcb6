"""Fixtures for every folder: the command line in this process, and the small shop with its model."""

import json
from dataclasses import dataclass

import pytest

import foild
from foild.cli.main import main
from tests import shop as planted
from tests.databases import DuckDBDatabase, PostgresDatabase


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class CommandLine:
    """Runs `foild` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, *arguments):
        self._capsys.readouterr()
        status = main(list(map(str, arguments)))
        return Outcome(status, *self._capsys.readouterr())

    def __call__(self, *arguments):
        outcome = self.run(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome

    def refuses(self, *arguments):
        """Check for status 2, no result and one line of error, and return that line."""
        outcome = self.run(*arguments)
        assert (outcome.status, outcome.out) == (2, ""), outcome.err
        [line] = outcome.err.splitlines()
        assert line.startswith("error: ")
        return line


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CommandLine(capsys)


@pytest.fixture(scope="session")
def duck_shop(tmp_path_factory):
    return planted.build(DuckDBDatabase(tmp_path_factory.mktemp("shop") / "shop.duckdb"))


@pytest.fixture(scope="session")
def postgres_shop(postgres_server):
    database = planted.build(PostgresDatabase(postgres_server))
    yield database
    database.drop()


@pytest.fixture(params=["duck", "postgres"])
def shop(request):
    """The shop on each engine. Tests share it, so none may change it."""
    return request.getfixturevalue(f"{request.param}_shop")


@pytest.fixture(scope="session")
def model(duck_shop):
    return foild.learn(duck_shop.source, target=planted.TARGET)


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    model.save(path)
    return path
