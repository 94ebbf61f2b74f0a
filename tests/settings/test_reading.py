"""The text of a settings file: its code page, its limits, and the line that a message names."""

import tomllib

import pytest

from chillerd.errors import InputError
from chillerd.settings.loader import load_model
from chillerd.settings.toml_structure import key_lines
from chillerd.settings.value_types import Name, Section

PLANT = '[plant]\nname = "plant"\n[[chillers]]\nname = "{}"\ncapacity = 500\ncurve = [60, 120]\n'


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("GBK", "一号冷机"),
        ("GBK", "1号"),
        ("GBK", "A区"),
        ("GBK", "B栋CH-1"),
        ("CP932", "チラー1"),
        ("CP932", "冷凍機"),
        ("CP932", "能力"),  # the second byte of its first letter is a backslash
        ("CP949", "냉동기 1"),
        ("Big5", "冰水主機"),
        ("CP1251", "Чиллер №1"),
        ("CP1251", "ЧЛ-1"),
        ("CP1250", "Chłodnica"),
    ],
)
def test_another_code_page_is_named_with_what_it_would_read(load, encoding, name):
    with pytest.raises(InputError, match=r"plant.toml:4: .*Save the file as UTF-8") as refusal:
        load(PLANT.format(name).encode(encoding))
    assert f'{encoding} ("{name}")' in str(refusal.value)


@pytest.mark.parametrize(
    "name",
    ["Größe 1", "Refrigeração", "ESTAÇÃO", "Jäähdytys", "Nº 2 à 7°C", "Þjóð", "Cœur «Été»", "Ø"],
)
def test_western_names_in_windows_1252_are_read_as_typed(load, name):
    assert load(PLANT.format(name).encode("cp1252"), "PLANT").chillers[0].name == name


@pytest.mark.parametrize("encoding", ["gbk", "cp932"])
def test_a_comment_may_be_in_any_code_page(load, encoding):
    text = PLANT.format("CH #1")
    assert load(text.replace("500", "500 # 能力、冷").encode(encoding), "PLANT") == load(
        text, "PLANT"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("[" + " " * 5000, "cannot read"),
        ("a." * 2000 + "a = 1", "limit of 16 parts"),
        ("a . " * 15_000 + "a = 1", "limit of 16 parts"),
        ("[" + '"a".' * 1000 + "a]", "limit of 16 parts"),
        ("a = " + "{a = " * 300 + "1" + "}" * 300, "nested over the limit of 16"),
        ("min_plr = 0x" + "f" * 5000, "limit of 200 characters"),
        ('"' + "k" * 60_000 + '" = 1', "unknown key"),
        ('a = "' + "\u0301\u0316" * 30_000 + '"', "unknown key"),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_an_outsized_line_gets_a_short_refusal(load, line, message):
    with pytest.raises(InputError, match=f"plant.toml:7: .*{message}") as refusal:
        load(PLANT.format("CH-1") + line, "PLANT")
    assert len(str(refusal.value)) < 600


def test_the_limits_leave_comments_and_text_alone(load):
    name, rule = "a." * 20, "# " + "-" * 300 + "." * 80 + "[" * 40
    assert load(PLANT.format(name) + rule, "PLANT").chillers[0].name == name


@pytest.mark.parametrize(("keys", "message"), [(60, "over 50 problems"), (10_001, "10,001 values")])
def test_a_file_of_nothing_but_mistakes_gets_a_short_list(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(PLANT.format("CH-1") + "".join(f"k{n} = 1\n" for n in range(keys)), "PLANT")


def test_each_key_has_its_line_whatever_the_way_of_writing_it():
    text = """\
[gateways."north.wing"] # [not.this]
note = '''
port = 1
'''
'port' = 2
[[chillers]]
curves = [
  [1],
]
[[ chillers ]]
plr.readback.register = 3
[[chillers.curves]]
[[chillers.curves]]
at = 4
"""
    assert tomllib.loads(text)["chillers"][1]["curves"][1] == {"at": 4}
    lines = key_lines(text)
    assert lines["gateways", "north.wing", "port"] == 5
    assert lines["chillers", 1, "plr", "readback", "register"] == 11
    assert lines["chillers", 1, "curves", 1, "at"] == 14
    assert ("1",) not in lines


def test_another_kind_of_file_gets_the_same_messages(tmp_path):
    class Column(Section):
        trend: str

    class Machine(Section):
        name: Name
        load: str | Column

    class Map(Section):
        chillers: tuple[Machine, ...]

    path = tmp_path / "map.toml"
    path.write_text('[[chillers]]\nname = "A"\nload = { trend = "x", trnd = 1 }\n')
    with pytest.raises(InputError, match=r"^\S*map.toml:3: chillers.A.load.trnd: .*mean trend\?$"):
        load_model(path, Map)
    path.write_text('[[chillers]]\nname = "A"\nload = 1\n')
    with pytest.raises(InputError, match=r"load: found 1; write text in double quotes, or write a"):
        load_model(path, Map)
