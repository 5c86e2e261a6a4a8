"""Random, damaged and oversized files: the right polygon or a clean error, and soon."""

import random
import re
import time

import pytest

import domains

SAMPLES = [
    b"name,x,y\nA,0.5,0.25\nB,1250.75,-10.5\nC,1300.5,2125.25\nD,-20.5,1600\n",
    b"Bay\n\nring;x (m);y (m)\n1;0,5;0\n1;1.009,5;0\n1;0;900\n2;1;1\n2;2;1\n2;2;2\n",
    '"x"\t"y"\r\n0\t0\r\n1\t0\r\n1\t1\r\n'.encode("utf-16"),
    b'{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 4.5]]]}}',
    b"POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))",
    b"SRID=4326;GEOMETRYCOLLECTION (POINT (1 2), MULTIPOLYGON Z (((0 0 1, 4 0 1, 4 4 1, 0 0 1))))",
]
SPLINTERS = [
    *(bytes([byte]) for byte in b'",;\t\n\r ()[]{}#-.\\\0\xff019'),
    *b"null true NaN inf 1e999 1e308 1e99 1e-320 [] {} EMPTY CURVEPOLYGON ring \\ud800".split(),
    b"9" * 5000,
]
LONG = 100_000


def damaged(rng):
    data = bytearray(rng.choice(SAMPLES))
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        anywhere = (start, start + rng.choice([0, 1, 3, 20]))
        words = [word.span() for word in re.finditer(rb"[\w.]+", bytes(data))]
        span = slice(*rng.choice([anywhere, rng.choice(words or [anywhere])]))
        data[span] = rng.choice([b"", 3 * data[span], rng.randbytes(2), *rng.sample(SPLINTERS, 4)])
    return bytes(data)


def saved_by_a_spreadsheet(vertices, rng):
    delimiter, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", " .", "|."])
    thousands = rng.choice(["", "", ".,".replace(mark, ""), "\u00a0"])
    rows = [[f"{x:_}".replace(".", mark).replace("_", thousands) for x in vertex] for vertex in vertices]
    if rng.random() < 0.3:
        rows = [[f"P{k}", *row] for k, row in enumerate(rows)]
    if rng.random() < 0.6:
        rows.insert(0, ["name", *rng.choice([("x", "y"), ("X (m)", "Y (m)"), ("u", "v")])][-len(rows[0]) :])
    quote_all = rng.random() < 0.2
    lines = [delimiter.join(f'"{c}"' if quote_all or delimiter in c else c for c in row) for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), rng.choice(["", delimiter]))
    if rng.random() < 0.3:
        lines.insert(0, rng.choice(["Côte", "Survey of 2024", "Bay, north part"]))
    return (
        rng.choice(["\n", "\r\n"]).join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )


def test_a_damaged_file_gives_a_polygon_or_a_clean_error(read):
    rng = random.Random(0)
    messages = []
    for _ in range(1000):
        try:
            read(damaged(rng))
        except ValueError as error:
            messages.append(str(error).partition("outline: ")[2])
    assert 500 < len(messages) < 980
    for message in messages:
        assert 0 < len(message.encode()) < 500
        assert re.search(r";|line \d|not valid WKT|damaged|no coordinates|no vertices", message)


def test_no_dialect_is_misread(read, rng, star):
    choices = random.Random(0)
    messages = []
    for _ in range(300):
        scale, digits = choices.choice([(10, 3), (10, 2), (500, 3), (1e4, 0), (1e4, 1), (1e7, 0), (1e7, 2)])
        vertices = (scale * star(rng, 6)).round(digits).astype(float if digits else int).tolist()
        content = saved_by_a_spreadsheet(vertices, choices)
        try:
            assert read(content).vertices.tolist() == vertices, content
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) < 60
    # Above rows such as "P1 5 7", this title could be a vertex with a damaged x.
    ambiguous = r"decimals or thousands|\['Survey', 'of', '2024'\], which looks like a vertex"
    assert [message for message in messages if not re.search(ambiguous, message)] == []


SLOW = {
    "endless keyword": ("POLYGON(POINT" + "Z" * LONG, "over 100,000 characters"),
    "endless spaces": ("POLYGON" + " " * LONG + "x", "over 100,000 characters"),
    "endless number": (("1" * 90_000 + "x,1\n") * 3, "no line holds two numbers"),
    "wide header": ("x,y" + ",ring" * 15_000 + "\n" + "1,2\n" * 10_000, "3 distinct points"),
    "nested JSON": ("[" * LONG, "nested too deeply"),
    "nested WKT": ("GEOMETRYCOLLECTION(" * LONG, "more than 32 deep"),
    "endless lines": ("\n" * 4_000_001 + "1,2", "the limit is 2,000,000 vertices"),
}


@pytest.mark.parametrize("name", SLOW)
def test_a_degenerate_file_is_refused_soon(name, read):
    content, message = SLOW[name]
    start = time.process_time()
    with pytest.raises(ValueError, match=message):
        read(content)
    assert time.process_time() - start < 5


def test_an_oversized_file_is_refused(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(128 * 2**20 + 1)
    with pytest.raises(ValueError, match="larger than the limit of 128 MiB"):
        domains.read(tmp_path / "huge.csv")


def test_a_path_must_name_a_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"missing\.csv"):
        domains.read(tmp_path / "missing.csv")
    with pytest.raises(TypeError, match="path is 0; expected the name of a file"):
        domains.read(0)
