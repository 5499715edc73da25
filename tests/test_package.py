"""The package as users install it, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = {"src/reserveflow": "", "flows": "flows", "tasks": "tasks", "expectations": "expectations", "data": "data"}


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_its_demo_runs_through_prefect(tmp_path):
    source = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    expected = {
        Path("reserveflow", inside, file.relative_to(source / folder)).as_posix()
        for folder, inside in FOLDERS.items()
        for file in (source / folder).rglob("*")
        if file.is_file()
    }
    subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", tmp_path, source], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected

    # The dependencies are borrowed from this environment; its editable install is not, as .pth files do not nest.
    venv.create(tmp_path / "env")
    packages = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "env"}))
    zipfile.ZipFile(wheel).extractall(packages)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = Path(sysconfig.get_path("scripts", vars={"base": tmp_path / "env"})) / "python"
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "PYTHON"))}
    done = subprocess.run(
        [python, "-m", "reserveflow", "demo", "--claims", "5000", "--json"],
        cwd=tmp_path,
        env=environment | {"PREFECT_HOME": str(tmp_path / "prefect")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Start Prefect" in done.stderr and "Traceback" not in done.stderr
    result = json.loads(done.stdout)
    assert result["totals"]["loss"] > result["totals"]["ulae"] > 0
    assert json.loads((Path(result["run_dir"]) / "manifest.json").read_text())["prior"]
