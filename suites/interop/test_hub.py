"""The Hub's own client against the mock that minwise's tests rely on. interop_test.go starts that, with these files."""

import json
import os
from pathlib import Path

import huggingface_hub as hub
import pytest
from corpus import minwise
from huggingface_hub import errors

DATASET = {"repo_id": "owner/corpus", "repo_type": "dataset"}
FILES = ["README.md", "data/a.jsonl", "data/b é#.jsonl", "data/c/d.jsonl", "data/e.jsonl"]


def test_listing():
    assert sorted(hub.list_repo_files(**DATASET)) == FILES
    assert hub.list_repo_files(**DATASET, revision="refs/convert/parquet") == ["old.jsonl"]
    below = hub.list_repo_tree(**DATASET, path_in_repo="data/c", recursive=True)
    assert [(file.path, file.size) for file in below if isinstance(file, hub.RepoFile)] == [("data/c/d.jsonl", 25)]


def test_downloads_hold_what_minwise_reads(tmp_path):
    downloaded = [Path(hub.hf_hub_download(**DATASET, filename=name, cache_dir=tmp_path)) for name in FILES[1:]]
    assert downloaded[0].parents[1].name == hub.repo_info(**DATASET).sha
    read = minwise("read", "hf://datasets/owner/corpus/data").splitlines()
    assert (
        [json.loads(line)["text"] for line in read] == [json.loads(file.read_text())["text"] for file in downloaded] == FILES[1:]
    )


def test_refusals(tmp_path):
    with pytest.raises(errors.RepositoryNotFoundError):
        hub.repo_info(**DATASET, token=False)
    with pytest.raises(errors.RevisionNotFoundError):
        hub.repo_info(**DATASET, revision="absent")
    with pytest.raises(errors.EntryNotFoundError):
        hub.hf_hub_download(**DATASET, filename="absent", cache_dir=tmp_path)


def test_minwise_finds_the_token_that_login_stores(monkeypatch):
    token = os.environ["HF_TOKEN"]
    monkeypatch.delenv("HF_TOKEN")
    assert "401" in minwise("read", "hf://datasets/owner/corpus/data", fails=True)
    hub.login(token, add_to_git_credential=False)
    assert len(minwise("read", "hf://datasets/owner/corpus/data").splitlines()) == 4
