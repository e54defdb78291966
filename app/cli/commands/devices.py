"""`zmd-monitor devices`."""

from __future__ import annotations

import argparse
import json
import logging
import shlex

from app.cli import options

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from zmdcore.sources.registry import find_devices

    devices, problems = find_devices()
    for problem in problems:
        _log.warning(problem)
    if args.json:
        listed = [{"source": source, "name": name} for source, name in devices]
        print(json.dumps({"devices": listed, "problems": problems}))
        return 0
    for source, name in devices:
        print(f"{shlex.quote(source)}\n    {name}")
    print(
        f"{'' if devices else 'No device was found. '}Network radios cannot be listed: give rtl_tcp://HOST:PORT or zmq://HOST:PORT."
    )
    return 0
