"""`zmd-monitor desktop`: installers for Python do not add menu entries, so this does."""

from __future__ import annotations

import argparse
import os
import re
import sys
from pathlib import Path

from app.bundled import resource
from zmdcore.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="take the entry and the icon away again")


def run(args: argparse.Namespace) -> int:
    from zmdcore.formats.files import write_failure

    if not sys.platform.startswith("linux"):
        raise InputError("Menu entries are made only on Linux. Make a shortcut to zmd-monitor instead.")
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    python = re.sub(r'(["`$\\])', r"\\\\\1", sys.executable).replace("%", "%%")
    entry = resource("zmd-monitor.desktop").replace(b"Exec=zmd-monitor", os.fsencode(f'Exec="{python}" -P -m app'))
    for path, data in (
        (home / "applications" / "zmd-monitor.desktop", entry),
        (home / "icons" / "hicolor" / "scalable" / "apps" / "zmd-monitor.svg", resource("zmd-monitor.svg")),
    ):
        try:
            if args.remove:
                path.unlink(missing_ok=True)
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
        except OSError as error:
            raise write_failure(path, error) from error
        print(f"{'Removed' if args.remove else 'Wrote'} {path}")
    return 0
