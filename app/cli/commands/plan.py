"""`zmd-monitor plan`."""

from __future__ import annotations

import argparse
import json
import logging
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from app.bundled import BAND_PLANS, band_plan
from app.cli import bare_numbers, options, surveys
from zmdcore.model.frequency_plan import LOCAL_RULES, PROFILES, Distances, PlanRequest
from zmdcore.model.status import SIMULATION

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    surveys.add_arguments(parser)
    parser.add_argument("--count", type=int, required=True, metavar="N", help="how many frequencies")
    parser.add_argument("--need", type=options.hertz, default=200e3, metavar="HZ", help="the width of each (200k)")
    parser.add_argument("--profile", choices=PROFILES, default="analogue", help="the distances to keep (analogue)")
    parser.add_argument(
        "--distances", type=options.hertz, nargs=3, metavar="HZ", help="your own: to a carrier, to 2a − b, to a + b − c"
    )
    parser.add_argument("--step", type=options.hertz, default=25e3, metavar="HZ", help="the equipment's step (25k)")
    parser.add_argument("--span", type=options.span, metavar="LO:HI", help="the equipment's range")
    several: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    parser.add_argument("--keep", type=options.hertz, metavar="HZ", help="frequencies that are in use", **several)
    parser.add_argument("--exclude", metavar="RANGE", help="LO:HI, or a name or TV channel of the band plan", **several)
    parser.add_argument("--spares", type=int, default=2, metavar="N", help="how many more to find, if they fit (2)")
    parser.add_argument("--recent", type=options.positive(float), metavar="SECONDS", help="use only the last so many")
    parser.add_argument("--allow-used", action="store_true", help="also take places that were used now and then")
    parser.add_argument("--band-plan", metavar="PLAN", help=f"a file, or one of {', '.join(BAND_PLANS)}")
    parser.add_argument("--csv", type=options.path, metavar="FILE", help="also export the plan as a table")
    parser.add_argument("--report", type=options.path, metavar="FILE", help="also write the report, with the plan")
    options.add_json(parser)
    options.add_force(parser)


def run(args: argparse.Namespace) -> int:
    from zmdcore.formats.bandplan import names_at, ranges_named
    from zmdcore.formats.files import check_targets
    from zmdcore.formats.tables import export_plan
    from zmdcore.model.config import AdviceOptions
    from zmdcore.show.planner import make_plan

    check_targets((args.csv, args.report), args.force, (*args.surveys, args.band_plan and options.path(args.band_plan)))
    survey = surveys.merged(args, surveys.opened(args))
    places, widths = bare_numbers.senses_of(survey)
    bare_numbers.settle(args, places, "span", "keep")
    bare_numbers.settle(args, widths, "need", "step", "distances")
    bands, read = band_plan(args.band_plan, places), partial(bare_numbers.read, sense=places)
    exclude = tuple(span for text in args.exclude for span in ranges_named(bands, text, read))
    distances = Distances(*args.distances) if args.distances else PROFILES[args.profile]
    request = PlanRequest(
        args.count,
        args.need,
        distances,
        args.step,
        args.span,
        tuple(args.keep),
        exclude,
        args.spares,
        args.recent,
        args.allow_used,
    )
    plan = make_plan(survey, request)
    simulated = survey.latest[0].origin.simulated
    for warning in filter(None, (simulated and SIMULATION, plan.reason)):
        _log.warning(warning)
    if args.csv:
        export_plan(args.csv, plan, bands)
    if args.report:
        from zmdcore.formats.report import write_report

        write_report(args.report, replace(survey, plan=plan), AdviceOptions(args.need, args.recent), bands)
    if args.json:
        print(json.dumps({**asdict(plan), "reason": plan.reason or None, "simulated": simulated}))
    else:
        for hz, role in plan.roles():
            digits = 3 if hz % 1000 == 0 else 6
            print(f"{role:6}{hz / 1e6:12.{digits}f} MHz  {names_at(bands, *plan.span_of(hz))}".rstrip())
        print(LOCAL_RULES)
    return 1 if plan.reason else 0
