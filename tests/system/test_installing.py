"""A wheel and a git URL, each installed with no extra into an empty environment, and run from another folder."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.support.common import EXAMPLES, ROOT, lathegate, program


def run(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def repository(folder):
    """The working tree as it would be committed."""
    git = program("git")
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "dist"))
    run(git, "init", "--quiet", cwd=folder)
    run(git, "add", ".", cwd=folder)
    run(git, "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "--no-gpg-sign", "-m.", cwd=folder)
    return folder


def wheel(folder):
    run(sys.executable, "-m", "build", repository(folder))  # by way of the source archive, which has to be whole too
    return next((folder / "dist").glob("*.whl"))


def git_url(folder):
    return f"git+{repository(folder).as_uri()}"


@pytest.mark.timeout(400)
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_recommends_and_runs_the_demo(tmp_path, source):
    requirement = source(tmp_path / "source")
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    run(sys.executable, "-m", "pip", "--python", tmp_path / "venv/bin/python", "install", "--no-compile", requirement)
    shutil.rmtree(tmp_path / "source")
    installed = {"command": tmp_path / "venv/bin/lathegate", "cwd": tmp_path}

    plan = lathegate("recommend", EXAMPLES / "lathe.toml", EXAMPLES / "job-short.json", "--json", **installed)
    assert json.loads(plan.stdout)["sources"]["force_n"]["model"] == "force"

    demo = lathegate("demo", "--seconds", "6", "--json", **installed)
    assert "records are spooled to disk" in demo.stderr
    assert json.loads(demo.stdout)["backlog"] > 0
