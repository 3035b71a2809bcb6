"""Running foild in processes that can be paused and killed. They fork from one that has done the imports."""

import logging
import multiprocessing
import os
import signal
import sys

from foild.cli.main import run

PATIENCE = 120  # seconds
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(
    [
        "foild.cli.commands",
        "foild.cli.jobs_display",
        "foild.sources.duck",
        "foild.jobs.adding",
        "foild.jobs.hosts.duck",
        "foild.jobs.hosts.postgres",
        "foild.jobs.hosts.migrating",
        "foild.jobs.operating",
        "foild.jobs.running",
        "foild.learners.rules.covering",
        "foild.render.prolog",
        "numpy.ma",
        "pytest",
        "sqlalchemy.dialects.postgresql",
        "sqlglot.dialects.duckdb",
        "sqlglot.dialects.postgres",
        "typer._adapters",
    ]
)


def _child(arguments, environment, output, pause_at, pipe):
    class Pause(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith(pause_at):
                log.removeHandler(self)
                pipe.send("paused")
                pipe.recv()

    os.environ.clear()
    os.environ.update(environment)
    with open(output, "wb") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if pause_at:
        log = logging.getLogger("foild")
        log.addHandler(Pause())
        arguments += ["--log-json", "--show-sql"]
    else:
        pipe.send("started")
    sys.argv = ["foild", *arguments]
    run()


class Process:
    def __init__(self, arguments, output, pause_at):
        self._output = output
        self._pipe, theirs = _context.Pipe()
        given = list(map(str, arguments)), dict(os.environ), output, pause_at, theirs
        self._process = _context.Process(target=_child, args=given)
        self._process.start()
        theirs.close()

    def ready(self):
        assert self._pipe.poll(PATIENCE)
        try:
            self._pipe.recv()
        except EOFError:
            raise AssertionError(f"it ended without pausing: {self.output}") from None
        return self

    @property
    def output(self):
        return self._output.read_text()

    def resume(self):
        self._pipe.send("go on")
        return self.wait()

    def terminate(self):
        self._process.terminate()
        return self.wait()

    def kill(self, after=0):
        self._process.join(after)
        self._process.kill()
        return self.wait()

    def wait(self):
        self._process.join(PATIENCE)
        assert self._process.exitcode is not None, self.output
        return self._process.exitcode


class Processes:
    def __init__(self, folder):
        self._folder, self._all = folder, []

    def start(self, *arguments, pause_at=None):
        """Return once it has begun, or has paused at the first message or statement that starts so."""
        self._all.append(Process(arguments, self._folder / f"output{len(self._all)}", pause_at))
        return self._all[-1].ready()

    def kill_all(self):
        for process in self._all:
            process.kill()
