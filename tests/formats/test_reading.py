"""The layer that every reader shares: encodings, archives, limits, tables, times and settings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.formats import limits
from nearpass.formats.columns import Column
from nearpass.formats.settings import read_settings
from nearpass.formats.source import ReadOptions, Source, sources_from_bytes
from nearpass.formats.tables import read_table
from nearpass.formats.times import parse_date, parse_time
from tests.support.catalogue_samples import CELESTRAK_SATCAT, FORMATS, as_csv, as_xml, omm, omms, read, write


def zipped(members):
    with zipfile.ZipFile(raw := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return raw.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(raw := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo("inner")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return raw.getvalue()


SAMPLES = {name: write_as([omm(1, OBJECT_NAME="ÉOLE 1"), omm(2)]) for name, write_as in FORMATS.items()}
SAMPLES["satcat"] = CELESTRAK_SATCAT
SAVED_AS = {
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CP1252": lambda text: text.encode("cp1252"),
    "CR alone": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "typographic minus": lambda text: re.sub(r"-(?=[0-9.])", "\u2212", text).encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n") + "\x1a").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2 of xz": lambda text: bz2.compress(lzma.compress(text.encode())),
    "zip": lambda text: zipped({"a/data": text, "__MACOSX/a/._data": b"\0"}),
    "tar": lambda text: tarred(text.encode()),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tle", "csv", "json of strings", "kvn", "xml", "satcat"])
def test_a_file_saved_in_any_way_reads_like_the_clean_one(name):
    clean = read(SAMPLES[name])[0]
    for way, save in SAVED_AS.items():
        rows, source = read(save(SAMPLES[name]))
        assert rows.equals(clean), way
        assert source.refusals == [], way


def test_cyrillic_is_told_from_western_even_beside_utf8_and_can_be_overridden():
    header, first, second, _ = as_csv([omm(1, OBJECT_NAME="КОСМОС"), omm(2, OBJECT_NAME="МОЛНИЯ")]).split(
        "\n"
    )
    mixed = f"{header}\n{first}\n".encode() + second.encode("cp1251")
    assert read(mixed)[0]["name"].to_list() == ["КОСМОС", "МОЛНИЯ"]
    assert read(f"{header}\n{first}".encode("koi8-r"), encoding="koi8-r")[0]["name"][0] == "КОСМОС"
    declared = as_xml([omm(1, OBJECT_NAME="天宫")]).replace("UTF-8", "GBK")
    assert read(declared.encode("gbk"))[0]["name"][0] == "天宫"


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


@pytest.mark.parametrize(
    "save",
    [
        european,
        lambda text: "sep=;\nMy catalogue;;;\n;;;\n" + european(text).replace("\n", ";;\n"),
        lambda text: european(text).replace(";", "\t"),
        lambda text: text.split("\n")[0].lower().replace("_", " ") + text[text.index("\n") :],
        lambda text: "".join(f",{line}\n" for line in text.splitlines()),
        lambda text: text.replace("\n", "\n" + text.split("\n")[0] + "\n", 2),
        lambda text: "# " + text.replace(",", ", ") + "# the end\n",
    ],
)
def test_a_table_from_a_spreadsheet_reads_like_the_clean_one(save):
    rows, source = read(save(as_csv(omms())))
    assert source.refusals == []
    assert rows.equals(read(as_csv(omms()))[0])


def table(text, kind="number", **options):
    source = Source("table", text, options=ReadOptions(**options))
    rows = read_table(source, [Column("key", "text"), Column("value", kind)])
    return rows["value"].to_list(), " ".join(refusal.reason for refusal in source.refusals)


@pytest.mark.parametrize(
    ("text", "values", "cause"),
    [
        ("key;value\na;1,234", [1.234], ""),
        ("key,value\na,1.234", [1.234], ""),
        ('key,value\na,"1,234"\nb,"2,5"', [1.234, 2.5], ""),
        ('key,value\na,"1,234"', [], "decimal mark or a thousands separator"),
        ("key;value\na;1.234\nb;2,5", [2.5], "decimal mark or a thousands separator"),
        ("key;value\na;1.549.484.232", [], "thousands separators"),
        ("key,value\na,1,5", [], "3 fields and the header has 2"),
        ("key,value,more\na,1", [], "2 fields and the header has 3"),
        ('key,value\n"a\nb",1\n"c, ""d""",-2e-3', [-0.002], "quotation mark"),
    ],
)
def test_a_doubtful_number_or_row_is_refused_with_the_cause(text, values, cause):
    found, reasons = table(text)
    assert found == values
    assert cause in reasons if cause else not reasons


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("key,value\na,1\nvalue,key\n2,3", "second table"),
        ("key,value,Value\na,1,2", "twice"),
        ("key\na", "no column value"),
    ],
)
def test_a_table_with_doubtful_columns_is_refused_whole(text, cause):
    with pytest.raises(NearpassError, match=cause):
        table(text)


def test_the_order_of_day_and_month_comes_from_the_file_or_the_user_and_is_never_guessed():
    assert table("key,value\na,2/11/1992\nb,4/19/1975", "date")[0][0] == date(1992, 2, 11)
    assert table("key,value\na,2/11/1992\nb,19/4/1975", "date")[0][0] == date(1992, 11, 2)
    assert table("key,value\na,2/11/92", "date", date_order="dmy")[0] == [date(1992, 11, 2)]
    assert "--date-order" in table("key,value\na,2/11/1992", "date")[1]


@pytest.mark.parametrize(
    "text",
    [
        "2024-09-18T18:30:05.25Z",
        "2024-262T18:30:05.250000000",
        "2024-09-18 20:00:05,25+01:30",
        "18.09.2024 18:30:05.25",
        "9/18/2024 6:30:05.25 PM",
        "18 Sep 2024 18:30:05.250 UTC",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_time(text) == datetime(2024, 9, 18, 18, 30, 5, 250_000)


@pytest.mark.parametrize("text", ["2023-02-29", "2023-366", "24-09-18", "45553", "1/2/2024", "0001-01-01"])
def test_what_is_not_one_date_is_refused(text):
    with pytest.raises(NearpassError, match=text):
        parse_date(text)


def test_a_leap_second_runs_into_the_next_minute():
    assert table("key,value\na,2016-12-31T23:59:60.5", "time")[0] == [datetime(2017, 1, 1, 0, 0, 0, 500_000)]


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (gzip.compress(b"\n" * 2**21), "limit of 1 MiB"),
        (zipped({"a": b"\n" * 600_000, "b": gzip.compress(b"\n" * 600_000)}), "limit of 1 MiB"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a"))))), "4 levels deep"),
        (b"a" * 100_001, "line 1: the line is longer than the limit"),
        (b"a\n" * 1001, "limit of 1,000 lines"),
        (b"[" * 100_000, "nests deeper"),
        (SAMPLES["json"].replace('"U"', "[" * 70 + "]" * 70).encode(), "nests deeper"),
        (b"<omm>" + b"<a>" * 100, "nests deeper"),
        (b'<!DOCTYPE omm [<!ENTITY a "text">]><omm>&a;</omm>', "Entities are never expanded"),
        (gzip.compress(SAMPLES["tle"].encode())[:-12], "cut short"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "Save it as CSV"),
        (codecs.BOM_UTF16_LE + b"a", "not valid utf-16"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"\x89PNG\0\0\0\rIHDR", "not a text file"),
        (b" \n", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_beyond_a_limit_or_of_no_use_is_refused_with_the_cause(raw, cause, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(limits, "LINES", 1000)
    with pytest.raises(NearpassError, match=cause):
        read(raw)


def mutated(raw, random):
    raw = bytearray(raw)
    pieces = [
        b"\n",
        b'"',
        b",",
        b";",
        b"\0",
        b"\xff",
        b"-",
        b" ",
        b"9" * 30,
        b"e999",
        b"{",
        b"]",
        b"<",
        "٣é".encode(),
    ]
    for _ in range(random.integers(1, 4)):
        place = random.integers(len(raw) + 1)
        put = [
            random.bytes(1),
            b"",
            pieces[random.integers(len(pieces))],
            raw[random.integers(place + 1) : place],
        ]
        raw[place : place + random.choice([0, 1, 1, 5, 500])] = put[random.integers(len(put))]
    return bytes(raw)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tle", "csv", "quoted csv", "json", "kvn", "xml", "satcat"])
def test_any_bytes_give_sound_records_or_a_refusal(name, tries=50):
    random, read_some = np.random.default_rng(list(name.encode())), 0
    for _ in range(tries):
        try:
            rows, _ = read(mutated(SAMPLES[name].encode(), random))
        except NearpassError as error:
            assert str(error).startswith("sample")
        else:
            read_some += 1
            assert not rows["norad_id"].has_nulls()
            assert name == "satcat" or np.isfinite(rows.select("bstar", "^.*_deg$").to_numpy()).all()
    assert 0 < read_some < tries


@pytest.mark.parametrize("way", ["gzip", "bzip2 of xz", "zip", "tar", "UTF-16"])
def test_any_damaged_archive_gives_text_or_a_refusal(way, tries=300):
    random, refused = np.random.default_rng(1), 0
    for _ in range(tries):
        try:
            sources_from_bytes("sample", mutated(SAVED_AS[way](SAMPLES["tle"]), random))
        except NearpassError:
            refused += 1
    assert refused > 0


@dataclass(frozen=True)
class Lens:
    aperture_m: float = 0.1


@dataclass(frozen=True)
class Camera:
    name: str
    lens: Lens = Lens()
    bands: tuple[int, ...] = ()
    weights: dict[int, float] = field(default_factory=dict)
    limit: float | None = None


CAMERA = 'Name = "a"\nbands = [1, 2]\nlimit = 3\n[lens]\naperture-m = 2\n[weights]\n25544 = 0.5\n'


def test_settings_fill_a_dataclass(tmp_path):
    (tmp_path / "a.toml").write_bytes(CAMERA.encode("utf-16"))
    assert read_settings(tmp_path / "a.toml", Camera) == Camera("a", Lens(2.0), (1, 2), {25544: 0.5}, 3.0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name = "a"\n[lens]\naperture = 1', "no setting lens.aperture. Did you mean aperture_m"),
        ('name = "a"\nlimit = nan', "limit must be a number"),
        ('name = "a"\nlimit = true', "limit must be a number"),
        ('name = "a"\nlimit = 1,5', "not valid TOML.*line 2"),
        ("limit = 1", "name must be set"),
    ],
)
def test_bad_settings_name_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(NearpassError, match=f"a.toml: .*{cause}"):
        read_settings(write(tmp_path, "a.toml", text), Camera)


def test_any_bytes_give_settings_or_a_refusal(tmp_path):
    random, refused = np.random.default_rng(2), 0
    for _ in range(300):
        (tmp_path / "a.toml").write_bytes(mutated(CAMERA.encode(), random))
        try:
            assert isinstance(read_settings(tmp_path / "a.toml", Camera).name, str)
        except NearpassError:
            refused += 1
    assert 0 < refused < 300
