"""`zmd-monitor report`."""

from __future__ import annotations

import argparse
import logging

from app.bundled import BAND_PLANS, band_plan
from app.cli import options
from zmdcore.model.errors import InputError

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=options.path, metavar="LOG", help="a log from scan or the window")
    parser.add_argument("--out", type=options.path, metavar="FILE", help="default: the log's name, with .html")
    options.add_wishes(parser)
    parser.add_argument("--band-plan", metavar="PLAN", help=f"a file, or one of {', '.join(BAND_PLANS)}")
    parser.add_argument("--holes-csv", type=options.path, metavar="FILE", help="also export the holes")
    parser.add_argument("--occupancy-csv", type=options.path, metavar="FILE", help="also export each channel's figures")
    parser.add_argument("--rtl-power-csv", type=options.path, metavar="FILE", help="also export the spectrum")
    options.add_force(parser)


def run(args: argparse.Namespace) -> int:
    from zmdcore.formats import tables
    from zmdcore.formats.files import check_target
    from zmdcore.formats.log_reader import read_log
    from zmdcore.formats.report import write_report
    from zmdcore.model.config import Wishes

    out = args.out or args.log.parent / f"{args.log.stem}.html"
    taken = [args.log, options.path(args.band_plan or args.log.as_posix())]
    for target in filter(None, (out, args.holes_csv, args.occupancy_csv, args.rtl_power_csv)):
        check_target(target, args.force, taken)
        taken.append(target)
    if args.need is not None and args.need <= 0:
        raise InputError("The width that you need must be above 0. Give one like --need 200k.")
    plan = band_plan(args.band_plan)
    survey, warnings = read_log(args.log)
    for warning in warnings:
        _log.warning(warning)
    wishes = Wishes(args.need, args.recent)
    write_report(out, survey, wishes, plan)
    if args.holes_csv:
        holes = [hole for tuning in survey.tunings for hole in tuning.advice(wishes).holes]
        tables.export_holes(args.holes_csv, holes, plan)
    if args.occupancy_csv:
        tables.export_occupancy(args.occupancy_csv, survey.tunings, plan)
    if args.rtl_power_csv:
        tables.export_rtl_power(args.rtl_power_csv, survey.tunings)
    print(f"Wrote {out}")
    return 0
