"""A real Spark on loopback: two executor processes of one core each, and a Spark Connect server."""

import os
import secrets
import socket
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

_EXECUTORS = 2


@dataclass(frozen=True)
class Cluster:
    session: Any  # a classic SparkSession
    port: int
    token: str

    @property
    def url(self) -> str:
        """The client sends a token without TLS only to the name localhost."""
        return f"sc://localhost:{self.port}/;token={self.token}"


@contextmanager
def local_cluster(settings: Mapping[str, str]) -> Iterator[Cluster]:
    """A process can hold only one."""
    import pyspark
    from pyspark.sql import SparkSession

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex(12)
    with tempfile.TemporaryDirectory(prefix="foild-spark-") as folder:
        # Workers write under SPARK_HOME, so they get one of their own.
        for part in ("bin", "jars", "python"):
            os.symlink(os.path.join(pyspark.__path__[0], part), os.path.join(folder, part))
        open(os.path.join(folder, "RELEASE"), "w").close()
        os.environ.update(
            SPARK_HOME=folder,
            SPARK_LOCAL_IP="127.0.0.1",
            SPARK_SCALA_VERSION="2.13",
            PYSPARK_PYTHON=sys.executable,
        )
        derby = f"-Dderby.stream.error.file={os.path.join(folder, 'derby.log')}"
        fixed = {
            "spark.driver.defaultJavaOptions": derby,
            "spark.master": f"local-cluster[{_EXECUTORS},1,1024]",
            "spark.driver.host": "127.0.0.1",
            "spark.local.dir": folder,
            "spark.sql.warehouse.dir": os.path.join(folder, "warehouse"),
            "spark.sql.shuffle.partitions": str(_EXECUTORS),
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "OFF",
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": str(port),
            "spark.connect.authenticate.token": token,
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.cores.max": str(_EXECUTORS),
        }
        session = SparkSession.builder.config(map={**fixed, **settings}).getOrCreate()
        try:
            yield Cluster(session, port, token)
        finally:
            session.stop()
