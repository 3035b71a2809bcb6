"""A reader who types in each block of a page, in one folder, and compares what it prints."""

import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from foild.cli.main import main
from tests.docs import unrun
from tests.docs.pages import Command, is_excerpt

_THROUGH_THE_SHELL = ("swipl", "cat", "head", "sed", "for")
_DEMO_TASK = "--target customer.churned --time renewal_date"


class Reader:
    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch
        self._names = {"__name__": "__main__"}
        self._printed = []

    def follow(self, block):
        if unrun.excuse_block(block):
            return
        if block.file_name:
            Path(block.file_name).parent.mkdir(exist_ok=True)
            Path(block.file_name).write_text(block.text, "utf-8")
        elif block.commands:
            for command in block.commands:
                if not unrun.excuse(command, block):
                    self.type(command)
        elif block.language == "python":
            self._capture(lambda: exec(compile(block.text, block.place, "exec"), self._names))
        elif block.language == "toml":
            self._try_settings(block.text)
        elif block.language == "text":
            Path("shown.rules").write_text(block.text, "utf-8")
            self.type(Command(f"foild learn shop.duckdb --rules shown.rules {_DEMO_TASK}"))
        elif block.text.startswith("foild "):
            _check_synopsis(block.text)
        else:
            assert any(is_excerpt(block.text, each) for each in self._printed), (
                f"No command above it printed this. The last printed:\n{''.join(self._printed[-1:])}"
            )

    def type(self, command):
        words = shlex.split(os.path.expandvars(command.line), comments=True)
        if words[0] == "export":
            self._monkeypatch.setenv(*words[1].split("=", 1))
            return
        if words[0] == "foild" and not {"|", "&&"} & set(words):
            printed = self._foild(words[1:])
        elif words[0] == "python" and words[1].endswith(".py"):
            self._monkeypatch.setattr(sys, "argv", words[1:])
            printed = self._capture(lambda: runpy.run_path(words[1], run_name="__main__"))
        else:
            printed = self._shell(command.line, words[0])
        assert is_excerpt(command.shown, printed), f"{command.line} printed:\n{printed}"

    def _foild(self, arguments):
        arguments, file = (arguments[:-2], arguments[-1]) if ">" in arguments else (arguments, None)

        def run():
            assert main(arguments) == 0, f"foild {shlex.join(arguments)}\n{sys.stderr.getvalue()}"

        printed = self._capture(run)
        if file:
            Path(file).write_text(printed, "utf-8")
        return printed

    def _shell(self, line, program):
        assert program in ("foild", *_THROUGH_THE_SHELL), f"Allow {program} here, or excuse it in unrun.py"
        if program == "swipl" and not shutil.which(program):
            pytest.skip("SWI-Prolog is not installed")
        done = subprocess.run(["sh", "-ec", line], capture_output=True, text=True, stdin=subprocess.DEVNULL)
        assert (done.returncode, done.stderr) == (0, ""), line
        self._printed.append(done.stdout)
        return done.stdout

    def _capture(self, action):
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
            action()
        self._printed.append(output.getvalue())
        return output.getvalue()

    def _try_settings(self, text):
        """Settings that no command of the page reads must make sense for the demo."""
        Path("settings.toml").write_text(text, "utf-8")
        flags = "" if "target" in tomllib.loads(text) else _DEMO_TASK
        self.type(Command(f"foild inspect shop.duckdb --task settings.toml {flags}"))


def _check_synopsis(text):
    """Each line is the form of a command, with places in capitals. A real one belongs in `sh`."""
    for line in text.splitlines():
        assert not re.search(r"\w\.duckdb|://", line), f"This is no synopsis: {line}"
        command, _ = unrun.find_command(line.split()[1:])
        known = {name for each in command.params for name in each.opts}
        assert set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", line)) <= known, line
