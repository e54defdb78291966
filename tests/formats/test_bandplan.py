import json

import pytest

from app.bundled import BAND_PLANS, band_plan
from zmdcore import ZmdError
from zmdcore.formats.bandplan import load_band_plan, names_at

WANTED = [(144e6, 146e6, "2 m"), (433.05e6, 434.79e6, "Télécommandes")]
SDRPP = {"name": "x", "bands": [{"name": n, "type": "t", "start": a, "end": b} for a, b, n in WANTED]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        json.dumps(SDRPP, ensure_ascii=False),
        "# gqrx\n144000000, 146000000, Narrow FM, 12500, #80ff00, 2 m\n433050000,434790000,AM,1,red,Télécommandes\n",
        "433.05M,434.79M,Télécommandes\r\n\r\n144 MHz,146 MHz,2 m",
        "sep=;\nMy bands;;\nFrom (MHz);To (MHz);Name\n;;\n144;146;2 m\n433,05;434,79;Télécommandes\n",
        "name\tstart_khz\tend_khz\n2 m\t144000\t146000\nTélécommandes\t433050\t434790\n",
        '"144,000,000","146,000,000","2 m"\n"433,050,000","434,790,000","Télécommandes"\n',
        'low (kHz);high (kHz);name\n144.000,0;146.000,0;"2\nm"\n433.050,0;434.790,0;Télécommandes\n',
    ],
    ids=["sdr++", "gqrx", "typed", "spreadsheet", "reordered", "grouped", "grouped-european"],
)
def test_plans_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "plan").write_bytes(text.encode(encoding))
    assert load_band_plan(tmp_path / "plan")[0] == WANTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1M,2M,a\n3M,soon,b", "line 2: 'soon' is not a frequency"),
        ("1M,2M,a\n#REF!,4M,b", "line 2: '#REF!' is not a frequency"),
        ("2M,1M,a", "line 1: the band ends below"),
        ('{"bands": [{"start": 1}]}', "band 1"),
        ('{"bands": [', "not valid JSON"),
        ("# nothing", "no bands"),
    ],
)
def test_a_bad_plan_names_the_place(tmp_path, text, words):
    (tmp_path / "plan").write_text(text)
    with pytest.raises(ZmdError, match=words):
        load_band_plan(tmp_path / "plan")[0]


def test_a_spreadsheet_s_own_format_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "plan.xlsx").write_bytes(b"PK\3\4\0\0\xff\xfe")
    with pytest.raises(ZmdError, match="as CSV"):
        load_band_plan(tmp_path / "plan.xlsx")[0]


def test_each_built_in_plan_labels_its_band():
    probes = {"ism": 2.45e9, "amateur": 14.074e6, "fm": 100e6, "tv-europe": 474e6, "tv-us": 474e6}
    names = [names_at(band_plan(plan), probes[plan], probes[plan]) for plan in BAND_PLANS]
    assert names == ["ISM 2.4 GHz", "20 m", "FM broadcast", "TV 21", "TV 14"]
