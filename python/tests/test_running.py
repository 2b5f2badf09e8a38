import dataclasses
import html
import os
import pickle
import pty
import signal
import subprocess
import sys

import minwise
import pyarrow
import pytest
from helpers import command, documents, processes, wait_for, write_corpus, write_jsonl


def test_errors_have_a_type_and_the_commands_sentence(corpus, tmp_path):
    bad = tmp_path / "bad.jsonl"
    bad.write_text('{"text": "fine"}\n{oops}\n')
    minwise.run(corpus, out=tmp_path / "taken")
    for kind, source, options in [
        (minwise.InvalidError, corpus, {"threshold": 7}),
        (minwise.InvalidError, corpus, {"hashes": "many"}),
        (minwise.InvalidError, corpus, {"temp_dir": tmp_path / "nothing"}),
        (minwise.BadInputError, bad, {}),
        (minwise.NotFoundError, tmp_path / "nothing", {}),
        (minwise.ConflictError, corpus, {"out": tmp_path / "taken", "shingle": 3}),
    ]:
        options = {"out": tmp_path / "out"} | options
        with pytest.raises(kind) as caught:
            minwise.run(source, **options)
        printed = command("run", source, *(f"--{key.replace('_', '-')}={value}" for key, value in options.items()))
        for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
            assert (error.code, str(error)) == (printed["code"], printed["error"])


def test_an_unfinished_result_is_refused(corpus, tmp_path):
    command("plan", corpus, "--out", tmp_path)
    with pytest.raises(minwise.UnfinishedError):
        minwise.open_result(tmp_path)


def test_found_carries_the_result(corpus, tmp_path):
    with pytest.raises(minwise.FoundError) as caught:
        minwise.decontaminate(corpus, benchmark=write_jsonl(tmp_path / "items.jsonl", documents()[:1]), fail_if_found=True)
    assert caught.value.result.table("hits").count_rows() == 1


def test_an_estimate_is_the_commands_and_leaves_no_file(corpus, tmp_path):
    printed = command("clean", corpus, "--out", tmp_path / "out", "--estimate")
    of_files = minwise.clean(corpus, out=tmp_path / "out", estimate=True)
    # The time to read the sample is measured anew in each run.
    assert dataclasses.asdict(of_files) == printed | {"cpu_seconds": of_files.cpu_seconds}
    assert of_files.cpu_seconds > 0

    table = pyarrow.Table.from_pylist(documents())
    for out in tmp_path / "out", None:
        of_table = minwise.decontaminate(table, benchmark=table[:1], out=out, temp_dir=tmp_path, estimate=True)
        assert (of_table.documents, of_table.tokens) == (300, of_files.tokens)
    assert list(tmp_path.iterdir()) == []

    with pytest.warns(minwise.MinwiseWarning, match='no record has the field "content"') as caught:
        minwise.run(corpus, text_field="content", estimate=True)
    assert caught[0].filename == __file__
    assert minwise.run(corpus, estimate=False).summary.documents == 300


def test_names_stay_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    write_jsonl(tmp_path / "--overwrite é $x.jsonl", documents(3))
    assert minwise.run("--overwrite é $x.jsonl", out="~/-out").out == str(tmp_path / "-out")


def test_warnings_are_warnings(tmp_path):
    (write_corpus(tmp_path) / "notes.txt").write_text("not read")
    with pytest.warns(minwise.MinwiseWarning) as caught:
        minwise.run(tmp_path, part_size="1MiB", include="*", kept_format=None, out=f"{tmp_path}-out", write_kept=True)
    assert caught[0].filename == __file__


def test_progress_in_a_terminal_and_none_in_a_log(corpus):
    script = [sys.executable, "-c", f"import minwise, sys; minwise.clean({str(corpus)!r}); assert 'pyarrow' not in sys.modules"]
    assert subprocess.run(script, capture_output=True, check=True).stderr == b""
    ours, theirs = pty.openpty()
    subprocess.run(script, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    shown = os.read(ours, 1 << 16).decode()
    assert all(f"{phase:<13} [{'=' * 24}]" in shown for phase in ("dedup", "trim", "write"))


def test_a_notebook_shows_progress_and_the_report(tmp_path):
    from jupyter_client.manager import run_kernel

    corpus = write_jsonl(tmp_path / "in.jsonl", [row | {"id": f'"><b>{row["id"]}'} for row in documents()])
    messages = []
    with run_kernel() as kernel:
        kernel.execute_interactive(f"import minwise\nminwise.run({str(corpus)!r})", output_hook=messages.append, timeout=120)
    shown = {m["msg_type"]: m["content"]["data"]["text/html"] for m in messages if "data" in m["content"]}
    assert "<progress" in shown["display_data"]
    assert '<td>write</td><td><progress value="1.000">' in shown["update_display_data"]
    assert shown["execute_result"].count("<") == 2
    assert "&lt;b&gt;d2" in html.unescape(shown["execute_result"])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_job_resumes(stop, tmp_path):
    corpus, out = write_corpus(tmp_path / "in", count=3600, files=120), tmp_path / "out"
    call = f"minwise.clean({str(corpus)!r}, out={str(out)!r}, shard_size='16KiB', threads=1, progress=tell)"
    script = f"import minwise\ndef tell(p):\n    if p.done: print(flush=True)\n{call}"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, process_group=0) as job:
        job.stdout.readline()
        os.killpg(job.pid, stop)
        last_words = job.communicate()[1].decode()
    assert stop == signal.SIGKILL or last_words.endswith(
        "KeyboardInterrupt\nminwise has stopped. The same call resumes the job.\n"
    )
    wait_for(lambda: not [args for _, args in processes().values() if f"--out={out}" in args])
    status = command("status", out)
    summary = minwise.clean(corpus, out=out, shard_size="16KiB").summary
    assert (status["state"], status["id"], summary.kept) == ("running", summary.job, 2400)
