import numpy as np
import pytest

from nmfsep.errors import InputError
from nmfsep.io.geometry import parse_geometry, read_geometry
from tests.running import SAMPLES

SQUARE = np.array([[-32, 0, 0], [0, -32, 0], [32, 0, 0], [0, 32, 15]]) / 1000


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("table.csv", None),
        ("acoular.xml", None),
        ("odas.cfg", (2, 3, 4, 5)),
        ("version_1.json", (2, 3, 4, 5)),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_each_format_in_each_encoding(name, channels, encoding):
    geometry = parse_geometry((SAMPLES / "geometry" / name).read_text().encode(encoding))
    np.testing.assert_allclose(geometry.positions, SQUARE)
    assert geometry.channels == channels


def as_saved(rng):
    """Random positions, and a table of them in a random dialect."""
    positions = rng.uniform(-0.2, 0.2, (rng.integers(2, 9), rng.integers(2, 4))).round(4)
    separator, header, names = rng.choice([*",;\t |"]), rng.random() < 0.7, rng.random() < 0.5
    unit, scale = [("", 1), (" (mm)", 1000), ("_cm", 100), (" [m]", 1)][header * rng.integers(4)]
    point = "," if separator in ";\t" and rng.random() < 0.5 else "."
    rows = [[f"{scale * value:.4f}".replace(".", point) for value in row] for row in positions]
    rows = [[f"Mikrofön{n}"] * names + row for n, row in enumerate(rows)]
    if header:
        rows.insert(0, ["name"] * names + [axis + unit for axis in "xyz"[: positions.shape[1]]])
    lines = [separator.join(row) for row in rows]
    for extra in ("# measured twice", "", separator * 2):
        lines.insert(rng.integers(len(lines) + 1), extra) if rng.random() < 0.4 else None
    lines = ["Array in the hall"] * (header and rng.random() < 0.4) + lines
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines)
    text = text.upper() if rng.random() < 0.3 else text
    return positions, text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_tables_as_people_and_spreadsheets_save_them():
    for seed in range(400):
        positions, content = as_saved(np.random.default_rng(seed))
        found = parse_geometry(content).positions[:, : positions.shape[1]]
        np.testing.assert_allclose(found, positions, atol=1e-9, err_msg=repr(content))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x,y\n0,0\n0.1,oops\n", r"line 3, '0.1,oops': y is 'oops'"),
        ("x,y\n-32,0\n32,0\n", "looks like millimetres"),
        ("x,y\n0,0\n0.1,0\n0,0\n", "microphones 1 and 3 are at the same place"),
        ("name,x,y\na,0,0.1\nb,0.1,0\nTotal,0.1,0.1\n", "line 4.*sums up"),
        ('mapping: "2, 3"; general: { mics = ({mu=(0,0,0)}, {mu=(1,0,0)}) }', "mapping"),
        ("x,y\n0,0\n", "2 to 64 microphones"),
        ("x (furlong),y\n0,0\n1,0\n", "not a unit"),
        ("x,y\n0,01,0,02\n0,03,0,04\n", "decimal commas"),
        ('{"version": 2, "positions": []}', "Upgrade nmfsep"),
        ("[[0, 0], [NaN, 1]]", "microphone 2"),
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]><a><pos x="&x;"/></a>', "never evaluated"),
        ("0,0\n" * 300_000, "larger than 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_names_the_file_and_the_cause(tmp_path, text, said):
    (tmp_path / "mics.txt").write_text(text)
    with pytest.raises(InputError, match=rf"mics\.txt: .*{said}"):
        read_geometry(tmp_path / "mics.txt")


@pytest.mark.parametrize(
    "content",
    [
        b"```csv\nx,y\n0,0\n0.1,0\n```\n",
        b"// the hall\n[[0, 0], [0.1, 0]]",
        "name,x,y\n東,0,0\n西,0.1,0\n".encode("cp932"),
    ],
)
def test_fences_comments_and_shift_jis(content):
    assert parse_geometry(content).positions.tolist() == [[0, 0, 0], [0.1, 0, 0]]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?"])
def test_a_spreadsheet_s_error_does_not_drop_its_microphone(tmp_path, error):
    path = tmp_path / "mics.csv"
    path.write_text(f"#REF! was here\nx,y\n0,0\n{error},0.1\n0.1,0\n")
    with pytest.raises(InputError, match="line 4"):
        read_geometry(path)
