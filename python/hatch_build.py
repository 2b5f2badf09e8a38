"""Builds the minwise command into the wheel. It needs Go, and the repository around this folder.

MINWISE_PLATFORM, such as linux-arm64, chooses another platform than this machine's. MINWISE_VERSION names the release.
"""

import os
import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

REPOSITORY = Path(__file__).resolve().parent.parent
CLI = "github.com/minwise/minwise/internal/cli"

# The binary is static, so on Linux any C library will do. Go itself needs macOS 12.
TAGS = {
    "linux-amd64": "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux-arm64": "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin-amd64": "macosx_12_0_x86_64",
    "darwin-arm64": "macosx_12_0_arm64",
}


def git(*args: str) -> str:
    """Returns what git prints, or nothing outside a clone."""
    if not shutil.which("git"):
        return ""
    return subprocess.run(["git", *args], cwd=REPOSITORY, check=False, capture_output=True, text=True).stdout.strip()


def release() -> str:
    return os.environ.get("MINWISE_VERSION") or git("describe", "--tags", "--always", "--dirty") or "devel"


def python_version(name: str) -> str:
    """Turns v1.2.3 into 1.2.3, and any other name of a build into a local version."""
    match = re.fullmatch(r"v?(\d+\.\d+\.\d+)(?:-((?:alpha|beta|rc)\.?\d+))?(?:-(.+))?", name)
    number, local = (match[1] + (match[2] or ""), match[3]) if match else ("0.0.0", name)
    return number + "+" + re.sub(r"[^A-Za-z0-9]+", ".", local).strip(".") if local else number


def this_platform() -> str:
    machine = platform.machine().lower()
    return platform.system().lower() + "-" + {"x86_64": "amd64", "aarch64": "arm64"}.get(machine, machine)


def go(*args: str, **variables: str) -> bytes:
    if not shutil.which("go") or not (REPOSITORY / "go.mod").exists():
        raise RuntimeError("building minwise needs Go on the PATH and the whole repository: install Go, or use a wheel")
    environment = os.environ | {"CGO_ENABLED": "0", "GOOS": "", "GOARCH": ""} | variables
    return subprocess.run(["go", *args], cwd=REPOSITORY, env=environment, check=True, stdout=subprocess.PIPE).stdout


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        metadata["version"] = python_version(release())


class Binary(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        target = os.environ.get("MINWISE_PLATFORM") or this_platform()
        if target not in TAGS:
            raise RuntimeError(f"minwise has no package for {target}, only for {', '.join(TAGS)}")
        self.scratch = tempfile.TemporaryDirectory()
        folder = Path(self.root, "src", "minwise", "bin") if version == "editable" else Path(self.scratch.name)
        binary, notices = folder / "minwise", folder / "THIRD-PARTY-NOTICES.txt"

        system, architecture = target.split("-")
        flags = f"-s -w -X {CLI}.release={release()} -X {CLI}.commit={git('rev-parse', 'HEAD')}"
        go("build", "-trimpath", "-ldflags", flags, "-o", str(binary), "./cmd/minwise", GOOS=system, GOARCH=architecture)
        notices.write_bytes(go("run", "./internal/notices", target))

        build_data.update(pure_python=False, tag="py3-none-" + TAGS[target])
        if version != "editable":
            build_data["force_include"].update({str(file): "minwise/bin/" + file.name for file in (binary, notices)})

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
