"""Runs a script on a release's own code, from git history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from _report import show

ROOT = Path(__file__).parents[1]
_FOLDERS = ("host", "firmware", "shared")


def run_in(root: Path, script: str, *args: str) -> bytes:
    """The output of a script that imports the packages under `root`."""
    env = os.environ | {"PYTHONPATH": os.pathsep.join(str(root / f) for f in _FOLDERS)}
    return subprocess.check_output([sys.executable, "-c", script, *args], env=env)


@contextmanager
def unpacked(commit: str) -> Iterator[Path | None]:
    """The root of that commit's packages. With no history, it says so and gives None."""
    command = ["git", "-C", str(ROOT), "archive", commit, *_FOLDERS]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        show("beside the release", "skipped", "this checkout has no git history")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
        yield Path(folder)


def run_released(commit: str, script: str, *args: str) -> bytes | None:
    """`run_in` on that commit, or None with no history."""
    with unpacked(commit) as root:
        return run_in(root, script, *args) if root else None
