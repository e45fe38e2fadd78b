"""What every `--plot` needs."""

import os
from importlib.util import find_spec
from pathlib import Path

from service.cli.common.failures import ExitCode, fail

_SUFFIXES = (".png", ".svg", ".pdf")


def check_can_draw(file: Path) -> None:
    """Fail before the run, and not after it."""
    if file.suffix.lower() not in _SUFFIXES:
        fail(f"the name of a plot must end in one of {', '.join(_SUFFIXES)}", ExitCode.BAD_INPUT)
    if file.is_dir() or not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        fail(f"cannot write {file}: name a file in a folder that you can write to", ExitCode.BAD_INPUT)
    if find_spec("matplotlib") is None:
        fail("--plot needs matplotlib: install Pathbound with its extra, as in pip install '.[plots]'")
