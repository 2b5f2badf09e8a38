"""make test-python runs these tests, with an S3 server and in a network namespace."""

import os
import secrets
import socket
import sys

import pytest
from helpers import write_corpus

# The tools read these when they are imported.
os.environ.update(
    DO_NOT_TRACK="1",
    HF_DATASETS_OFFLINE="1",
    HF_HUB_DISABLE_TELEMETRY="1",
    PYSPARK_PYTHON=sys.executable,
    # Without these, Ray decides by a file in the home folder.
    RAY_AUTH_MODE="token",
    RAY_AUTH_TOKEN=secrets.token_hex(),
    RAY_USAGE_STATS_ENABLED="0",
    SPARK_LOCAL_IP="127.0.0.1",
)


def pytest_sessionstart():
    routes = open("/proc/net/route").read().splitlines()[1:]  # noqa: SIM115
    if routes or "lo" not in dict(socket.if_nameindex()).values() or "MINWISE_TEST_SANDBOX" not in os.environ:
        pytest.exit("these tests start servers that must have no way out: run make test-python", 2)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """A folder of JSON Lines, with the documents of helpers.documents."""
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="session")
def ray_cluster(tmp_path_factory):
    from clusters import RayCluster

    cluster = RayCluster(tmp_path_factory.mktemp("ray"))
    yield cluster
    cluster.close()


@pytest.fixture(scope="session")
def spark_cluster(tmp_path_factory):
    from clusters import SparkCluster

    cluster = SparkCluster(tmp_path_factory.mktemp("spark"))
    yield cluster
    cluster.close()


@pytest.fixture(params=[pytest.param("ray", marks=pytest.mark.ray), pytest.param("spark", marks=pytest.mark.spark)])
def cluster(request):
    return request.getfixturevalue(f"{request.param}_cluster")
