"""The package as pip installs it, away from the checkout."""

import shutil
import sys
import zipfile

import pytest

from support.tools import ROOT, call, needs

PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


@pytest.fixture
def checkout(tmp_path):
    """A copy, since building leaves files behind."""
    copy = tmp_path / "checkout"
    for folder in ("compiler", "runtime"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def succeed(*command, **options):
    done = call(*command, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_runs_and_builds(requirement, tmp_path):
    site = tmp_path / "site"
    succeed(*PIP, "install", *OFFLINE, "--target", site, requirement)
    options = {"env": {"PYTHONPATH": str(site)}, "cwd": tmp_path}
    where = "import sprue, sprue_runtime; print(sprue.__file__, sprue_runtime.__file__)"
    assert succeed(sys.executable, "-c", where, **options).count(str(site)) == 2
    (tmp_path / "a.sprue").write_text("print(@opaque(300.5) as u8, clamp(0.1, 0, 1));")
    assert succeed(site / "bin" / "sprue", "run", "a.sprue", **options) == "255 0.1\n"
    succeed(site / "bin" / "sprue", "build", "a.sprue", **options)
    assert succeed(tmp_path / "a") == "255 0.1\n"


@needs("cc")
def test_from_a_wheel(checkout, tmp_path):
    succeed(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, checkout)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.partition("/")[0] for name in names if ".dist-info" not in name} == {
        "sprue",
        "sprue_runtime",
        "sprue_library",
    }
    assert "sprue/py.typed" in names
    assert_runs_and_builds(wheel, tmp_path)


@needs("cc", "git")
def test_from_a_git_url(checkout, tmp_path):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        succeed("git", *step, cwd=checkout)
    assert_runs_and_builds(f"git+{checkout.as_uri()}", tmp_path)


def test_the_checkouts_script_keeps_the_callers_folder(tmp_path):
    if not (ROOT / ".venv" / "installed-").exists():
        pytest.skip("the script would make .venv first")
    (tmp_path / "here.sprue").write_text("print(1);")
    (tmp_path / "click.py").write_text("raise SystemExit('a file of the caller was imported')")
    (tmp_path / "link").symlink_to(ROOT / "scripts" / "sprue")
    assert succeed(tmp_path / "link", "run", "here.sprue", cwd=tmp_path) == "1\n"
