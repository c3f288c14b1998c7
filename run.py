"""Set up ``.venv`` if it needs it, then run a command in it. Needs only Python 3.11 or later.

python run.py build     build the chapter; any other pvakit command works the same way
python run.py test      run the tests; further arguments go to pytest
python run.py lint      run ruff, mypy and import-linter
python run.py lab       open the start page in JupyterLab
"""

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EXTRAS = {"bayes": "bayes", "--scheduler": "cluster"}  # installed when a command asks for them


def install(extra: str) -> None:
    """Install pvakit, unless that was done for this folder and this ``pyproject.toml``."""
    stamp = VENV / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    if sysconfig.get_platform() == "win-arm64":
        sys.exit(
            "This is Python for ARM, for which Pandoc has no package. Install the x64 Python (the "
            "'64-bit' installer at python.org), which Windows on ARM also runs, and use that."
        )
    print("Installing pvakit in .venv. The first time takes a few minutes.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    if subprocess.call([*pip, f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed, as pip says above. Mend that, delete .venv, and retry.")
    subprocess.call([PYTHON, "-m", "compileall", "-q", "pvakit"], cwd=ROOT)  # pip leaves this out
    stamp.write_text(wanted, encoding="ascii")


def fetch_quarto() -> None:
    """Get Quarto unless it is at hand. If that fails, it says so, and Pandoc stands in."""
    stamp = VENV / "installed-quarto"
    if not (stamp.exists() and Path(os.fsdecode(stamp.read_bytes().strip())).is_file()):
        done = subprocess.run([PYTHON, "-m", "pvakit", "install-quarto"], stdout=subprocess.PIPE)
        stamp.write_bytes(done.stdout)


def main(command: str = "--help", *arguments: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before any version check)
        sys.exit("pvakit needs Python 3.11 or later.")
    developing = command in ("test", "lint")
    words = {word for argument in arguments for word in argument.split("=")}
    extras = [extra for word, extra in EXTRAS.items() if word in words]
    install("dev" if developing else ",".join(extras))
    words.add(os.environ.get("PVAKIT_ENGINE", ""))
    if command in ("build", "lab", "test") and not words & {"pandoc", "--help"}:
        fetch_quarto()
    steps = {
        "test": [["-m", "pytest", "--numprocesses=2", "--dist=loadfile", *arguments]],
        "lint": [
            ["-m", "ruff", "check", "."],
            ["-m", "ruff", "format", "--check", "."],
            ["-m", "mypy", "pvakit"],
            ["-c", "from importlinter.cli import lint_imports_command as check; check()"],
        ],
    }.get(command, [["-m", "pvakit", command, *arguments]])
    if not developing:  # so that the commands that pvakit offers start in the same way
        python = "py" if os.name == "nt" and shutil.which("py") else sys.orig_argv[0]
        if shutil.which(Path(python).stem) == shutil.which(python):
            python = Path(python).stem
        os.environ["PVAKIT_COMMAND"] = f"{python}\n{sys.argv[0]}"
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    for step in steps:
        with subprocess.Popen([PYTHON, *step], cwd=ROOT if developing else None) as process:
            while process.returncode is None:
                try:
                    process.wait()
                except KeyboardInterrupt:
                    continue  # the command has the same signal, and needs time to clean up
        if process.returncode:
            return process.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
