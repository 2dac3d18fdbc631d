"""Text and tables as people save them."""

import pytest
from input_files import refused

from voxmech._readers.tables import read_numbers
from voxmech._readers.text import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_encodings(tmp_path, encoding, mark):
    text = '# Größe 一\nname = "µ"\n'
    for newline in "\n", "\r\n", "\r":
        (tmp_path / "a").write_bytes((mark + text.replace("\n", newline)).encode(encoding))
        assert read_text(tmp_path / "a") == text


def test_legacy_code_page(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes('a = "x"  # l\'unité "µm"\n'.encode("cp1252"))
    assert read_text(path).startswith('a = "x"  # l\'unit')
    path.write_bytes('a = 1\nfile = "#µ.npy"\n'.encode("cp1252"))
    refused(path, "line 2 is not UTF-8", read_text)
    path.write_bytes(b"PK\3\4\0\0\1\2")
    refused(path, "binary data", read_text)
    refused(tmp_path, "directory", read_text)


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n2,-0.003",
        "time, load\n0, 1.5\n2, -3e-3\n",
        "Run 3; at 20 °C, dry\n\nt,u\n0,1.5,\n,,\n2,-3E-03,\n",
        "sep=;\nt;u\n0;1,5\n2;-0,003\n",
        ";t;u\n;0;1,5\n;2;-0,003\n",
        't,u\n"0","1,5"\n"2","-0,003"\n',
        "t [s]\tu [m]\n0\t1,5\n2\t-0,003\n",
        "# t u\n  0   1.5  # start\n+2.  -3.0D-3\n",
        "0 1,5\n2 -0,003\n",
        "0 ,1.5\n2,\t-.003\n",
    ],
)
def test_tables(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode("cp1252"))
    assert read_numbers(tmp_path / "a.csv").tolist() == [[0, 1.5], [2, -0.003]]


def test_one_row_or_column(tmp_path):
    for text, values in ("u\n1\n2\n", [[1], [2]]), ("1,2\n", [[1, 2]]), ("3", [[3]]):
        (tmp_path / "a.csv").write_text(text)
        assert read_numbers(tmp_path / "a.csv").tolist() == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,u\n", "no rows of numbers"),
        ("0,1.O\n1,2\n", "line 1, column 2: '1.O'"),
        ("0,1\n1,nan\n", "line 2, column 2: 'nan'"),
        ("0,1\n#DIV/0!,2\n", "line 2, column 1"),
        ("0,1\n1,1e999\n", "not a finite"),
        ("0,1,2\n1,,2\n", "line 2, column 2: it is empty"),
        ("0\t1\t2\n1\t\t2\n", "line 2, column 2: it is empty"),
        ("0\n1,2\n3,4\n", "line 1 has 1 columns"),
        ("t,u\n0,1,5\n1,2,5\n", "line 1 names 2 columns"),
        ("0;1,5\n1;1.234\n", "one decimal mark"),
        ("0\t1,234\n1\t2\n", "decimals or thousands"),
    ],
)
def test_tables_that_are_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    refused(tmp_path / "a.csv", cause, read_numbers)
