"""A leading underscore has one meaning: only that file's or folder's parent uses it."""

import ast
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

PACKAGES = ("telecube", "telecube_firmware", "telecube_shared", "tools", "hardware")


def is_hidden_from(importer, imported):
    parts = imported.split(".")
    parents = (parts[:at] for at, part in enumerate(parts) if part.startswith("_"))
    return any(importer.split(".")[: len(parent)] != parent for parent in parents)


def test_no_import_reaches_into_another_folders_private_file():
    assert is_hidden_from("telecube.cli.main", "telecube.sim._node")
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    trespasses = [
        (importer, imported)
        for importer in graph.modules
        for imported in graph.find_modules_directly_imported_by(importer)
        # The generators document and feed the host, so they may use its own private packages.
        if is_hidden_from(importer.replace("tools", "telecube.tools", 1), imported)
    ]
    assert len(graph.modules) > 300 and trespasses == []


def test_no_class_of_the_firmware_reads_a_private_attribute_from_another_file():
    """Packing shortens these names file by file, so only MicroPython would miss it."""
    for path in (Path(__file__).parents[1] / "firmware").rglob("*.py"):
        read, own = set(), set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            match node:
                case ast.Attribute(ast.Name("self"), name, ast.Load()) if name[0] == "_":
                    read.add(name)
                case ast.Attribute(_, name) | ast.FunctionDef(name) | ast.AsyncFunctionDef(name):
                    own.add(name)
                case ast.Name(name, ast.Store()):
                    own.add(name)
        assert read <= own, path


@pytest.mark.slow
def test_every_benchmark_still_finds_the_private_names_that_it_imports():
    folder = Path(__file__).parents[1] / "benchmarks"
    names = ", ".join(path.stem for path in folder.glob("[a-z]*.py"))
    done = subprocess.run(
        [sys.executable, "-c", f"import {names}"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
