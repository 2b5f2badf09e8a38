"""Times jobs from Python beside the command's, and prints their median wall times as JSON. `make bench BENCH=python` runs it.

benchmark.py local|ray|spark CORPUS SCRATCH RUNS
"""

import contextlib
import json
import os
import secrets
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import minwise

CPUS = len(os.sched_getaffinity(0))


@contextlib.contextmanager
def ray_cluster() -> Iterator[minwise.Engine]:
    # Otherwise Ray leaves a token in the home folder, which changes how later clusters start.
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex())
    import ray

    ray.init("local", num_cpus=CPUS, include_dashboard=False, object_store_memory=80 << 20, _node_ip_address="127.0.0.1")
    yield minwise.Ray()
    ray.shutdown()


@contextlib.contextmanager
def spark_cluster(home: Path) -> Iterator[minwise.Engine]:
    import pyspark
    from pyspark.sql import SparkSession

    # Executors work in SPARK_HOME.
    home.mkdir()
    for part in "bin", "jars", "python":
        (home / part).symlink_to(Path(pyspark.__file__).with_name(part))
    os.environ.update(SPARK_HOME=str(home), SPARK_SCALA_VERSION="2.13", SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.builder.master(f"local-cluster[{CPUS},1,1024]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.cores.max", CPUS).config("spark.scheduler.minRegisteredResourcesRatio", 1)
    with builder.config("spark.executorEnv.PYTHONPATH", os.environ["PYTHONPATH"]).getOrCreate() as session:
        yield minwise.Spark(session)


def in_turn(contenders: dict[str, Callable[[], object]], scratch: Path, runs: int) -> dict[str, float]:
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(runs):
        for name, run in contenders.items():
            shutil.rmtree(scratch, ignore_errors=True)
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(all_runs) for name, all_runs in seconds.items()}


def main(where: str, corpus: str, scratch: str, runs: str) -> None:
    results = Path(scratch, "results")
    out = results / "out"

    def command(*flags: str) -> None:
        subprocess.run([os.environ["MINWISE_BINARY"], "run", corpus, "-q", "-o", out, *flags], check=True, stdout=subprocess.PIPE)

    if where == "local":
        import polars

        frame = polars.read_ndjson(f"{corpus}/*.jsonl")
        contenders: dict[str, Callable[[], object]] = {
            "command": command,
            "files": lambda: minwise.run(corpus, out=out, quiet=True),
            "command_kept": lambda: command("--write-kept"),
            "frame": lambda: minwise.run(frame, quiet=True, temp_dir=scratch),
        }
        print(json.dumps(in_turn(contenders, results, int(runs))))
        return

    # A running cluster has its Python workers already.
    with ray_cluster() if where == "ray" else spark_cluster(Path(scratch, "spark")) as engine:
        small = Path(scratch, "small.jsonl")
        small.write_text('{"text": "some words"}\n' * 10_000)
        minwise.run(small, out=Path(scratch, "warm-" + where), on=engine, shard_size="16KiB", quiet=True)
        contenders = {"command": command, "cluster": lambda: minwise.run(corpus, out=out, on=engine, quiet=True)}
        print(json.dumps(in_turn(contenders, results, int(runs))))


if __name__ == "__main__":
    main(*sys.argv[1:])
