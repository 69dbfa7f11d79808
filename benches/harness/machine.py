"""Describes the machine that the figures come from."""

import os
import platform
import re
import subprocess
from pathlib import Path


def _version(tool: str) -> str:
    try:
        return subprocess.check_output([tool, "--version"], text=True).splitlines()[0]
    except (OSError, subprocess.CalledProcessError):
        return f"no {tool}"


def describe() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{gibibytes:.0f} GiB; {platform.freedesktop_os_release()['PRETTY_NAME']}; "
        f"{_version('cc')}; {_version('rustc')}"
    )
