"""Check that each system can install the lock file with no compiler. `make lock` runs this."""

import subprocess
import sys
import tempfile
from pathlib import Path

from packaging.requirements import Requirement

LINUX = [f"manylinux_2_{minor}" for minor in range(17, 29)] + ["manylinux2014"]
# Each system's values of the lock's markers, and the wheels that it accepts.
SYSTEMS = [
    ("linux", "x86_64", [f"{tag}_x86_64" for tag in LINUX]),
    ("linux", "aarch64", [f"{tag}_aarch64" for tag in LINUX]),
    ("darwin", "arm64", ["macosx_14_0_arm64"]),
    ("darwin", "x86_64", ["macosx_13_0_x86_64"]),
    ("win32", "AMD64", ["win_amd64"]),
]


def main(python: str = "3.11.9") -> int:
    lines = (Path(__file__).parents[1] / "requirements.lock").read_text().splitlines()
    pins, failed = [Requirement(line) for line in lines if not line.startswith("#")], 0
    with tempfile.TemporaryDirectory() as folder:
        for system, machine, tags in SYSTEMS:
            # pip would judge the markers by this machine, whatever --platform says.
            there = {"sys_platform": system, "platform_machine": machine}
            there |= {"python_version": python.rpartition(".")[0], "python_full_version": python}
            wanted = [
                f"{p.name}{p.specifier}" for p in pins if not p.marker or p.marker.evaluate(there)
            ]
            command = [sys.executable, "-m", "pip", "download", "-q", "--no-deps", "-d", folder]
            command += ["--only-binary=:all:", f"--python-version={python}"]
            code = subprocess.run(
                [*command, *(f"--platform={t}" for t in tags), *wanted]
            ).returncode
            print(
                f"{system} {machine}, Python {python}: {'FAILED' if code else 'all wheels found'}"
            )
            failed += bool(code)
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
