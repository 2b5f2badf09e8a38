"""A real cluster of each engine, with two workers of one CPU."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import minwise
from helpers import processes, wait_for


def kill_tree(root):
    table, doomed = processes(), [root]
    for pid in doomed:
        doomed += [child for child, (parent, _) in table.items() if parent == pid]
    for pid in doomed:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


class RayCluster:
    """The second node has its own file system at `private`, so it does not see what the driver puts there."""

    ADDRESS = "127.0.0.1:6379"

    def __init__(self, folder):
        import ray

        self.private = folder / "private"
        self.private.mkdir()
        self.logs = Path("/run/ray")  # short enough for its sockets, and the namespace's own
        os.environ.update(RAY_health_check_period_ms="1000", RAY_health_check_failure_threshold="4")
        self._head = self._start([], "--head", "--port=6379", "--include-dashboard=false", f"--temp-dir={self.logs}")
        # Ray writes this file once the head is up. The driver connects before there is another node to attach to.
        wait_for((self.logs / "ray_current_cluster").exists)
        ray.init(self.ADDRESS, _node_ip_address="127.0.0.1")
        self._add_node()
        self._await_nodes()
        self.engine = minwise.Ray()

    def _start(self, prefix, *flags):
        ray = [str(Path(sys.executable).with_name("ray")), "start", "--block", "--disable-usage-stats", "--num-cpus=1"]
        sizes = [f"--memory={4 << 30}", f"--object-store-memory={80 << 20}"]
        return subprocess.Popen([*prefix, *ray, "--node-ip-address=127.0.0.1", *sizes, *flags])

    def _add_node(self):
        hide = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', str(self.private)]
        self._node = self._start(hide, f"--address={self.ADDRESS}")

    def _await_nodes(self):
        import ray

        wait_for(lambda: sum(node["Alive"] for node in ray.nodes()) == 2)

    def kill_worker(self):
        kill_tree(self._node.pid)

    def close(self):
        import ray

        ray.shutdown()
        for node in self._node, self._head:
            kill_tree(node.pid)
            node.wait()


class SparkCluster:
    """An executor has a working folder of its own, so `private` is another folder for it than for the driver."""

    private = Path("/proc/self/cwd")

    def __init__(self, folder):
        import pyspark
        from pyspark.sql import SparkSession

        # Executors work, and log, in SPARK_HOME.
        self.logs = folder / "home"
        self.logs.mkdir()
        for part in "bin", "jars", "python":
            (self.logs / part).symlink_to(Path(pyspark.__file__).with_name(part))
        os.environ.update(SPARK_HOME=str(self.logs), SPARK_SCALA_VERSION="2.13")
        settings = {
            "spark.master": "local-cluster[2,1,1024]",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
            "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
            "spark.executorEnv.PYTHONPATH": os.environ["PYTHONPATH"],
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.cores.max": "2",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.warehouse.dir": str(folder / "warehouse"),
        }
        self.session = SparkSession.builder.config(map=settings).getOrCreate()
        wait_for(lambda: len(self._executors()) == 2)
        self.engine = minwise.Spark(self.session)

    def _executors(self):
        return [pid for pid, (_, args) in processes().items() if any(a.endswith("CoarseGrainedExecutorBackend") for a in args)]

    def kill_worker(self):
        kill_tree(self._executors()[0])

    def close(self):
        self.session.stop()
