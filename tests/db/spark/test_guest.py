"""What a run leaves behind, and what happens when it is stopped or an executor dies."""

import os
import signal
import socket
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import foild
from foild.db.spark.cache import _MOST_CACHED
from foild.errors import FoildError, InputError, Stopped
from foild.sources.connect import connect
from tests.db.spark.loading import figures
from tests.shop import TARGET, is_planted

ENDLESS = "SELECT max(hash(id)) AS k0 FROM range(0, 10000000000000, 1, 1)"


def running(cluster):
    return set(cluster.session.sparkContext.statusTracker().getActiveJobsIds())


def cached(cluster):
    return set(cluster.session.sparkContext._jsc.getPersistentRDDs())


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def meanwhile(condition, action):
    thread = threading.Thread(target=lambda: (until(condition), action()))
    thread.start()
    try:
        yield
    finally:
        thread.join()


def large_shop(session):
    """Too many customers to search whole, so that rules are confirmed in the cluster."""
    session.sql(
        "CREATE TEMPORARY VIEW orders AS SELECT id, pmod(hash(id), 30000) AS customer_id,"
        " concat('s', pmod(hash(id, 1), 9)) AS status FROM range(60000)"
    )
    session.sql(
        "CREATE TEMPORARY VIEW customer AS SELECT id, pmod(hash(id, 2), 60) AS age, age > 50"
        " OR id IN (SELECT customer_id FROM orders WHERE status = 's3') AS churned FROM range(30000)"
    )
    return session


def test_a_session_is_left_as_it_was_found(cluster, session):
    from pyspark.sql import SparkSession

    def state():
        tables = [(each.name, session.catalog.isCached(each.name)) for each in session.catalog.listTables()]
        return (
            session.conf.getAll,
            tables,
            session.getTags(),
            cached(cluster),
            SparkSession.getActiveSession(),
        )

    large_shop(session).addTag("theirs")
    session.sql("CACHE TABLE orders")
    before, during = state(), []
    foild.learn(session, target=TARGET, progress=lambda _: during.append(cached(cluster)))
    assert set.union(*during) > before[3]
    assert state() == before
    with pytest.raises(ZeroDivisionError):
        foild.learn(session, target=TARGET, progress=lambda event: event["rules"] and 1 / 0)
    with pytest.raises(InputError, match="--where failed"):
        foild.learn(session, target=TARGET, where="agee > 1")
    assert state() == before
    session.sql("UNCACHE TABLE orders")


def test_the_cache_is_bounded_and_what_leaves_it_can_still_be_read(cluster, spark):
    before = cached(cluster)
    with connect(spark) as backend:
        first = backend.dialect.kept(0, "SELECT id AS k0 FROM range(3)")
        assert backend.rows(f"SELECT sum(k0) FROM {first}") == [(3,)]
        assert cached(cluster) > before
        for number in range(1, _MOST_CACHED + 1):
            backend.dialect.kept(number, f"SELECT {number} AS k0")
        assert cached(cluster) == before
        assert backend.rows(f"SELECT sum(k0) FROM {first}") == [(3,)]


def test_a_time_limit_cancels_the_jobs_and_keeps_the_classes(cluster, shop, monkeypatch):
    monkeypatch.setattr("foild.api.fitting._SECONDS_FOR_CLASSES", 120)  # for a busy machine
    shop.sql(f"CREATE TEMPORARY VIEW visit AS SELECT k0 AS customer_id FROM ({ENDLESS})")
    model = foild.learn(shop, target=TARGET, time_limit=5)
    assert not model.complete
    until(lambda: not running(cluster))


def test_ctrl_c_cancels_the_jobs(cluster, shop):
    # PySpark's own handler would cancel every job of the application, and so hide a fault.
    theirs = signal.signal(signal.SIGINT, signal.default_int_handler)

    def is_stuck():
        """The other statements' jobs do not last."""
        now = running(cluster)
        time.sleep(3)
        return now & running(cluster)

    try:
        with (
            pytest.raises(KeyboardInterrupt),
            meanwhile(is_stuck, lambda: signal.raise_signal(signal.SIGINT)),
        ):
            foild.learn(shop, target=TARGET, where=f"({ENDLESS}) > 0")
    finally:
        signal.signal(signal.SIGINT, theirs)
    until(lambda: not running(cluster))
    assert is_planted(foild.learn(shop, target=TARGET))


@pytest.mark.parametrize("how", ["rows", "columns", "batches", "kept"])
def test_stopping_spares_the_callers_own_jobs(cluster, session, how):
    def theirs():
        with pytest.raises(Exception, match=r"(?i)cancel"):
            session.sql(ENDLESS).collect()

    thread = threading.Thread(target=theirs)
    thread.start()
    try:
        until(lambda: running(cluster))
        own = running(cluster)
        with connect(session) as backend:
            sql = f"SELECT * FROM {backend.dialect.kept(how, ENDLESS)}" if how == "kept" else ENDLESS
            with pytest.raises(Stopped), meanwhile(lambda: running(cluster) > own, backend.stop):
                list(getattr(backend, "rows" if how == "kept" else how)(sql))
        until(lambda: running(cluster) <= own)
        assert running(cluster) == own
    finally:
        session.interruptAll()
        thread.join()
    until(lambda: not running(cluster))


@contextmanager
def relay(port):
    """A loopback port that leads to `port`, and a function that cuts it for good."""
    listener, ends = socket.create_server(("127.0.0.1", 0)), []

    def copy(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)

    def serve():
        with suppress(OSError):
            while True:
                ends.extend(pair := (listener.accept()[0], socket.create_connection(("127.0.0.1", port))))
                for each in (pair, pair[::-1]):
                    threading.Thread(target=copy, args=each, daemon=True).start()

    def cut():
        for each in (listener, *ends):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    threading.Thread(target=serve, daemon=True).start()
    try:
        yield listener.getsockname()[1], cut
    finally:
        cut()


@pytest.mark.filterwarnings("ignore::UserWarning:pyspark")
def test_a_server_that_goes_away_is_one_line_of_error(cluster, monkeypatch):
    monkeypatch.setattr("foild.db.spark.sessions._LATER_TRIES", 2)
    with (
        relay(cluster.port) as (port, cut),
        connect(cluster.url.replace(f":{cluster.port}/", f":{port}/")) as backend,
    ):
        backend.dialect.kept("set", "SELECT 1 AS k0")
        cut()
        with pytest.raises(FoildError, match=r"^Spark: [^\n]*connect[^\n]*$") as raised:
            backend.reflect()
    assert not isinstance(raised.value, InputError)


def executors(cluster):
    """The executor processes, which are children of this cluster's own JVM."""
    jvm = Path(f"/proc/{cluster.session.sparkContext._gateway.proc.pid}")
    children = (pid for task in jvm.glob("task/*/children") for pid in task.read_text().split())
    return {int(pid) for pid in children if b"ExecutorBackend" in Path(f"/proc/{pid}/cmdline").read_bytes()}


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="executors are found through /proc")
def test_lost_executors_cost_time_and_not_the_result(cluster, spark):
    expected = figures(foild.learn(large_shop(spark), target=TARGET))
    first, before = executors(cluster), cached(cluster)
    assert len(first) == 2

    def kill():
        for pid in first:
            os.kill(pid, signal.SIGKILL)

    def has_cached_a_set():
        stored = cluster.session.sparkContext._jsc.sc().getRDDStorageInfo()
        return {each.id() for each in stored} - before and running(cluster)

    with meanwhile(has_cached_a_set, kill):
        model = foild.learn(spark, target=TARGET)
    assert figures(model) == expected
    assert [rule.covered == rule.correct for rule in model.rules] == [True, True]
    assert executors(cluster).isdisjoint(first)
