"""The manual's commands and examples work, and it covers every option and key."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import soundfile

from app.cli import COMMANDS, main
from app.cli.options import Parser
from tests import air
from tests.support import ROOT, records_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICKER = {
    "compare": ["--frames", "1", "--channels", "32", "--jobs", "1"],
    "figures": ["--only", "4", "--trials", "2", "--jobs", "1"],
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    found = re.findall(r"(?m)(?:^|\| )zmd-monitor\b(.*)", "".join(blocks(page, "sh")))
    return [shlex.split(line, comments=True) for line in found]


def parser_of(command):
    parser = Parser("zmd-monitor")
    import_module(f"app.cli.commands.{command}").add_arguments(parser)
    return parser


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_commands(page, capsys):
    """Those that need a window, a radio or minutes are parsed; all others run, in the page's order."""
    quiet = air.noise(1, 60)
    for name, samples in (("antenna-off", quiet), ("g001", quiet + air.carrier(60, 40.5, 25))):
        np.round(8 * samples.view(np.float32) + 127.5).astype(np.uint8).tofile(f"{name}_433.92M_250k.cu8")
    soundfile.write("receiver-audio.wav", 0.01 * quiet.real, 12_000)
    Path("friday.toml").write_text(
        next(it for it in blocks(ROOT / "docs/formats.md", "toml") if "zmd-show" in it), "utf-8"
    )
    for words in commands(page):
        if not words or words[0] not in COMMANDS:
            assert parser_of("window").parse_args(words).source
        elif words[0] == "bench" or "-" in words or "--test" in words:
            assert parser_of(words[0]).parse_args(words[1:])
        else:
            assert main([*words, *QUICKER.get(words[0], [])]) == 0, (words, capsys.readouterr().err)


@pytest.mark.parametrize("example", [code for page in PAGES for code in blocks(page, "python")], ids=lambda _: "")
def test_examples_print_what_they_say(example, capsys):
    exec(example, {})
    assert capsys.readouterr().out.strip() == example.rsplit("  # ", 1)[1].strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            assert anchor.replace("-", " ") in re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())


def missing_from(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return sorted(name for name in names if f"`{name}`" not in text)


def test_every_option_and_key_is_described(cli):
    helps = "".join(parser_of(command).format_help() for command in ("window", *COMMANDS))
    keys = {*cli("scan synthetic --frames 20 --json --log log").json, *cli("design --json").json}
    assert missing_from("cli.md", {*re.findall(r"--[a-z][a-z-]*[a-z0-9]", helps), *keys}) == []
    assert missing_from("formats.md", {key for record in records_of(Path("log")) for key in record}) == []
