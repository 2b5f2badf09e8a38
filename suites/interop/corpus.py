"""Texts whose duplicates are known, and the command under test."""

import json
import os
import random
import subprocess


def minwise(*args, fails=False):
    """Runs the command, and returns what it printed: its output, or its error if it is to fail."""
    done = subprocess.run([os.environ["MINWISE"], *map(str, args)], capture_output=True, text=True, check=False)
    assert (done.returncode != 0) == fails, done.stderr
    return done.stderr if fails else done.stdout


def dedup(source, out, *flags):
    """Returns the folder kept/."""
    minwise("run", source, "--out", out, "--write-kept", *flags)
    return out / "kept"


def words(seed, count=60):
    rng = random.Random(seed)
    return " ".join(f"w{rng.randrange(10**6)}" for _ in range(count))


def is_kept(i):
    return i % 3 != 2


def text(i):
    """Every third text repeats the one before it, with a word more."""
    return words(i) if is_kept(i) else words(i - 1) + " again"


def write_jsonl(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path
