import json
import os
import random
import subprocess
import time
import uuid
from pathlib import Path

import pyarrow.fs


def documents(count=300):
    """Every third document nearly repeats the one before it, and every tenth ends with the same paragraph."""
    rng = random.Random(1)

    def words(n):
        return " ".join(f"w{rng.randrange(50000)}" for _ in range(n))

    footer = words(70)
    rows = []
    for i in range(count):
        text = rows[-1]["text"] + " again" if i % 3 == 2 else words(120) + (f"\n\n{footer}" if i % 10 == 0 else "")
        rows.append({"id": f"d{i}", "text": text, "score": i})
    return rows


def kept_ids(count=300):
    return [f"d{i}" for i in range(count) if i % 3 != 2]


def write_jsonl(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def write_corpus(folder, count=300, files=6):
    rows, size = documents(count), count // files
    for i in range(files):
        write_jsonl(folder / f"part-{i:03}.jsonl", rows[i * size : (i + 1) * size])
    return folder


def column(dataset, name="id"):
    return dataset.to_table(columns=[name])[name].to_pylist()


def command(*args):
    done = subprocess.run([os.environ["MINWISE_BINARY"], *map(str, args), "--json"], capture_output=True, check=False)
    return json.loads(done.stdout)


def s3():
    return pyarrow.fs.S3FileSystem(endpoint_override=os.environ["AWS_ENDPOINT_URL"], region="us-east-1")


def s3_name():
    return f"s3://corpus/{uuid.uuid4().hex}"


def upload(folder):
    name = s3_name()
    for file in folder.iterdir():
        with s3().open_output_stream(f"{name[5:]}/{file.name}") as stream:
            stream.write(file.read_bytes())
    return name


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def processes():
    """Returns the parent and the arguments of each process. The namespace has only the test's own."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
            found[int(folder.name)] = parent, (folder / "cmdline").read_text().split("\0")
        except OSError:
            continue
    return found


def servers(out):
    """Returns the ids of the processes that serve a job's tasks."""
    return {pid for pid, (_, args) in processes().items() if "--serve" in args and str(out) in args}
