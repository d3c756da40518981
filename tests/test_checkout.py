"""A clone is the same on every platform."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SAMPLES = [".ci/run", "tests/io/r_files/ascii.rda", "tests/formats/checkpoint-1.units"]


@pytest.mark.skipif(shutil.which("git") is None, reason="Needs git")
def test_a_clone_under_autocrlf_keeps_every_byte(tmp_path):
    def git(*arguments):
        settings = ["core.autocrlf=true", "user.name=test", "user.email=", "commit.gpgsign=false"]
        options = [word for setting in settings for word in ("-c", setting)]
        subprocess.run(["git", *options, *arguments], cwd=origin, check=True, capture_output=True)

    origin = tmp_path / "origin"
    files = {name: (ROOT / name).read_bytes() for name in [".gitattributes", *SAMPLES]}
    files["tests/io/cases/from_excel.csv"] = b"a,b\r\n1,2\r\n"
    for name, content in files.items():
        (origin / name).parent.mkdir(parents=True, exist_ok=True)
        (origin / name).write_bytes(content)
    git("init")
    git("add", ".")
    git("commit", "-m", "Samples")
    git("clone", ".", "../clone")
    assert {name: (tmp_path / "clone" / name).read_bytes() for name in files} == files
