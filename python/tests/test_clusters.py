import os
import signal
import threading

import minwise
import pytest
from helpers import column, command, documents, kept_ids, processes, s3, s3_name, servers, upload, write_corpus, write_jsonl

TABLES = {
    "run": ["documents", "pairs", "sketches"],
    "trim": ["documents", "cuts"],
    "decontaminate": ["documents", "hits", "items"],
    "index": ["documents"],
    "clean": ["documents", "pairs", "cuts", "hits", "items", "kept"],
}


def assert_same_rows(result, local, tables):
    for name in tables:
        rows = result.table(name).to_table().to_pylist()
        assert rows, name
        assert rows == local.table(name).to_table().to_pylist(), name


@pytest.fixture(scope="module")
def in_s3(corpus):
    return upload(corpus)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return upload(write_corpus(tmp_path_factory.mktemp("large"), count=4800, files=48))


@pytest.mark.parametrize("kind", TABLES)
def test_gives_the_rows_of_the_command(cluster, kind, in_s3, tmp_path):
    items = write_jsonl(tmp_path / "items.jsonl", documents()[30:32])
    flags = {"benchmark": items} if "hits" in TABLES[kind] else {}
    command(kind, in_s3, "--out", tmp_path / "local", *(f"--{flag}={value}" for flag, value in flags.items()))
    out, seen = s3_name(), set()
    result = getattr(minwise, kind)(
        in_s3, out=out, on=cluster.engine, shard_size="48KiB", progress=lambda _: seen.update(servers(out)), **flags
    )
    assert_same_rows(result, minwise.open_result(tmp_path / "local"), TABLES[kind])
    if kind == "index":
        assert [hit.id for hit in minwise.find(result, documents()[1]["text"])] == ["d1", "d2"]
    assert 2 <= len(seen) <= 6 < sum(stage.tasks for stage in result.summary.stages), "a process serves many tasks"


def test_takes_data_in_memory_and_series(cluster):
    import pyarrow

    out, table = s3_name(), pyarrow.Table.from_pylist(documents())
    assert column(minwise.run(table, out=out, incremental=True, on=cluster.engine).kept()) == kept_ids()
    assert minwise.run(table.slice(7), out=out, incremental=True, on=cluster.engine).summary.kept == 0
    with pytest.raises(minwise.NothingNewError):
        minwise.run(table, out=out, incremental=True, on=cluster.engine)


def test_bad_input_fails_at_once(cluster, tmp_path):
    folder = write_corpus(tmp_path / "in", count=2400, files=48)
    (folder / "bad.jsonl").write_text('{"text": "fine"}\n{oops}\n')
    options = {"out": tmp_path / "out", "on": cluster.engine, "shard_size": "32KiB"}
    with pytest.raises(minwise.BadInputError, match="bad.jsonl: record 2") as caught:
        minwise.run(folder, **options)
    assert caught.value.__cause__ is None, "the engine has not used up its retries"
    first = (command("status", options["out"]).get("stages") or [{"done": 0, "tasks": 49}])[0]
    assert first["done"] < first["tasks"] - 8, "the rest of the stage was cancelled"
    assert minwise.run(folder, on_error="skip", **options).summary.rejected == 1


def test_a_wrong_field_needs_no_overwrite(cluster, corpus, tmp_path):
    with pytest.raises(minwise.BadInputError, match="--text-field"):
        minwise.run(corpus, out=tmp_path / "out", on=cluster.engine, text_field="body")
    assert minwise.run(corpus, out=tmp_path / "out", on=cluster.engine).summary.kept == 200


@pytest.mark.parametrize("hidden", ["input", "out", "work"])
def test_a_folder_that_workers_cannot_see(cluster, hidden, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {name: (cluster.private if name == hidden else tmp_path) / name for name in ("input", "out", "work")}
    events = []
    with pytest.raises(minwise.NotSharedError, match=f"cannot see .*{folders[hidden]}"):
        minwise.run(write_corpus(folders.pop("input")), **folders, on=cluster.engine, progress=events.append)
    assert events == []
    assert command("status", folders["out"])["code"] == "not_found"


def test_ctrl_c_stops_and_the_same_call_resumes(cluster, large):
    out, events = s3_name(), []

    def interrupt(progress):
        if progress.done:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        minwise.run(large, out=out, on=cluster.engine, shard_size="64KiB", progress=interrupt)
    assert command("status", out)["state"] == "running"
    result = minwise.run(large, out=out, on=cluster.engine, shard_size="64KiB", progress=events.append)
    assert events[0].done > 0
    assert result.summary.kept == 3200


def test_credentials_stay_out_of_plans_arguments_and_logs(cluster, in_s3):
    secret, out, arguments = os.environ["AWS_SECRET_ACCESS_KEY"], s3_name(), set()

    def note(_):
        arguments.update(arg for _, args in processes().values() if "--serve" in args for arg in args)

    minwise.run(in_s3, out=out, on=cluster.engine, progress=note)
    assert out in arguments
    assert secret not in " ".join(arguments)
    assert secret.encode() not in s3().open_input_stream(f"{out[5:]}/_minwise/plan.json").read()
    logs = [file for pattern in ("session_2*/logs/*", "work/*/*/std*") for file in cluster.logs.glob(pattern) if file.is_file()]
    assert logs
    assert not [file for file in logs if secret.encode() in file.read_bytes()]


@pytest.mark.ray
def test_workers_use_their_own_credentials(ray_cluster, in_s3):
    engine = minwise.Ray(runtime_env={"env_vars": {"AWS_SECRET_ACCESS_KEY": "not the driver's"}})
    with pytest.raises(minwise.NotSharedError, match="their own credentials"):
        minwise.run(in_s3, out=s3_name(), on=engine)


@pytest.mark.ray
def test_ray_tasks_declare_cpus_and_memory(ray_cluster, large):
    import ray

    free = []
    minwise.run(large, out=s3_name(), on=minwise.Ray(), memory="1GiB", progress=lambda _: free.append(ray.available_resources()))
    used = {(2 - resources.get("CPU", 0), (8 << 30) - resources["memory"]) for resources in free}
    assert {memory / cpus for cpus, memory in used if cpus} == {1.5 * (1 << 30)}


@pytest.mark.spark
def test_spark_profiles(spark_cluster, caplog):
    from minwise._spark import profile_for

    yarn = {"spark.master": "yarn", "spark.executor.cores": "4"}
    assert profile_for({"spark.master": "spark://host"}, 1, 1 << 30) is None
    assert profile_for({"spark.master": "spark://host"}, 2, 1 << 30).taskResources["cpus"].amount == 2
    elastic = profile_for(yarn | {"spark.dynamicAllocation.enabled": "true"}, 2, 1 << 30)
    assert elastic.executorResources["memoryOverhead"].amount == 2048
    assert profile_for(yarn | {"spark.executor.memoryOverhead": "4g"}, 1, 1 << 30) is None
    assert "memoryOverhead" not in caplog.text
    assert profile_for(yarn, 1, 1 << 30) is None
    assert "spark.executor.memoryOverhead to 4096m" in caplog.text


@pytest.mark.spark
def test_spark_runs_under_a_profile(spark_cluster, corpus, tmp_path):
    from pyspark.resource import ResourceProfileBuilder, TaskResourceRequests

    profile = ResourceProfileBuilder().require(TaskResourceRequests().cpus(1)).build
    assert minwise.run(corpus, out=tmp_path, on=minwise.Spark(profile=profile)).summary.kept == 200


def test_a_failure_that_outlasts_the_retries_has_its_sentence(cluster, corpus, tmp_path):
    def spoil(_):
        # A file in the place of a table's folder makes each try of its task fail.
        (tmp_path / "documents").touch()

    with pytest.raises(minwise.Error, match="documents.*not a directory") as caught:
        minwise.run(corpus, out=tmp_path, on=cluster.engine, progress=spoil)
    assert caught.value.__cause__ is not None
    assert "Traceback" not in str(caught.value)


# Ray gets no node back, so this test is the last.
def test_a_worker_is_killed_in_the_middle(cluster, large, tmp_path):
    out, killed_at = s3_name(), []

    def kill(progress):
        if progress.done and not killed_at and len(servers(out)) >= 2:
            cluster.kill_worker()
            killed_at.append(progress)

    result = minwise.run(large, out=out, on=cluster.engine, shard_size="64KiB", write_kept=True, progress=kill)
    assert killed_at[0].number < killed_at[0].phases
    command("run", large, "--out", tmp_path, "--write-kept")
    assert_same_rows(result, minwise.open_result(tmp_path), [*TABLES["run"], "kept"])
