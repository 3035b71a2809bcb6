"""Run a command as a whole process, measuring its wall time, processor time and peak resident memory.

Linux starts a child's peak memory at that of its parent, and the benchmark grows large. So this file also
runs as a small launcher in between, and the launcher takes the measurements.
"""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    status: int
    timed_out: bool
    stdout: str
    stderr: str
    cpu_seconds: float = 0.0  # over all its threads

    @property
    def failure(self) -> str:
        last_line = (self.stderr.strip() or self.stdout.strip()).rpartition("\n")[2]
        return f"failed with status {self.status}: {last_line[:120]}"


def measure(command: list[str], timeout: float, stdin: str = os.devnull, cap_memory: bool = False) -> Run:
    """With `cap_memory`, a process that outgrows the machine fails by itself and takes nothing else down."""
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    cap = machine * 3 // 4 if cap_memory else 0
    launcher = [sys.executable, "-I", "-S", __file__, str(timeout), str(cap), *command]
    with open(stdin) as source:
        done = subprocess.run(launcher, stdin=source, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(f"could not run {command[0]}: {done.stderr.strip().splitlines()[-1:]}")
    stdout, _, figures = done.stdout.rpartition("\n")
    return Run(**json.loads(figures), stdout=stdout, stderr=done.stderr)


def _launch(timeout: float, cap: int, command: list[str]) -> None:
    if cap:
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    start = time.perf_counter()
    pid = os.posix_spawnp(command[0], command, os.environ)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(pid, signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, timeout)
    _, status, usage = os.wait4(pid, 0)
    timed_out = signal.setitimer(signal.ITIMER_REAL, 0)[0] == 0
    figures = {
        "seconds": time.perf_counter() - start,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "status": os.waitstatus_to_exitcode(status),
        "timed_out": timed_out,
    }
    print("\n" + json.dumps(figures), end="")


if __name__ == "__main__":
    _launch(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
