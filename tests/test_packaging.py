"""Installed copies must work away from the checkout, bundled data and all."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_ranks_the_example(origin, tmp_path):
    if origin == "wheel":
        pip("wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    pip("install", "--no-deps", "--target", site, requirement)
    assert (site / "perron" / "py.typed").exists()
    program = (
        "import perron, perron.cli.main as command; print(perron.__file__); "
        "command.run(['rank', 'example:python-docs'])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        text=True,
    )
    assert printed.startswith(str(site))
    assert "library/exceptions.html        0.0548021" in printed
