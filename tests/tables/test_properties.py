"""Seeded property tests: the reader returns the table that was written, or a clear error."""

import csv
import io
import random

import pytest

NAMES = [
    "Elk",
    "Mill & Bear",
    "Elochoman/Skamokawa",
    "Rivière",
    "Coos, upper",
    "*a*",
    "O'Brien",
    "Wild River",
]
HEADERS = [
    ["population", "Stream", "CU_Name"],
    ["year", "Return Year"],
    ["spawners", "ESCAPEMENT"],
    ["phos", "pHOS"],
]


def random_table(rng):
    first, length = rng.randint(1950, 2010), rng.randint(2, 6)
    return [
        (
            name,
            year,
            rng.choice(
                [0, rng.randint(1, 999), rng.randint(1000, 2200), rng.randint(1, 3 * 10**6)]
            ),
            rng.choice([None, 0, rng.randint(1, 999) / 1000]),
        )
        for name in rng.sample(NAMES, rng.randint(2, 4))
        for year in range(first, first + length)
    ]


def written(table, rng):
    """The table as someone might save it, and whether its numbers can be read only one way."""
    delimiter = rng.choice(",;\t")
    mark = "." if delimiter == "," else rng.choice(".,")
    group = rng.choice(["", " ", ".,".replace(mark, "")])
    missing = rng.choice(["", "NA", "--", "-99"])

    def count(value):
        return f"{value:,}".replace(",", group)

    def share(value):
        if value is None:
            return missing
        return rng.choice([f"{value:g}", f"{value * 100:.1f}%"]).replace(".", mark)

    layout = rng.choice(["long", "long", "populations", "years"])
    counts = {(name, year): count(fish) for name, year, fish, _ in table}
    names, years = (list(dict.fromkeys(row[i] for row in table)) for i in (0, 1))
    if layout == "long":
        header = [*map(rng.choice, HEADERS), "Crew"]
        body = [[name, year, count(fish), share(phos), "A; B"] for name, year, fish, phos in table]
    elif layout == "populations":
        header, body = ["Year", *names], [[y, *(counts[n, y] for n in names)] for y in years]
    else:
        header, body = ["Stock", *years], [[n, *(counts[n, y] for y in years)] for n in names]
    body += rng.sample(body, rng.randint(0, 1)) + [[]] * rng.randint(0, 2)
    rng.shuffle(body)
    titles = [["Coho salmon, all streams"], []][: rng.randint(0, 2)]
    notes = [[], ["Source: weir counts, 2019"]][: rng.randint(0, 2)]
    stream = io.StringIO()
    ending, quoting = (
        rng.choice(["\n", "\r\n", "\r"]),
        rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([*titles, header, *body, *notes])
    data = stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return data, 4 if layout == "long" else 3, delimiter == "," or group in ("", " ")


@pytest.mark.slow
def test_reader_returns_the_written_table_or_a_clear_error(read):
    for seed in range(200):
        rng = random.Random(seed)
        table = random_table(rng)
        data, width, unambiguous = written(table, rng)
        outcome = read(data)
        if outcome.frame is None and not unambiguous:
            assert "--decimal" in outcome.errors and ", row " in outcome.errors, seed
        else:
            assert set(outcome.rows()) == {row[:width] for row in table}, seed


@pytest.mark.slow
def test_damaged_files_never_crash_the_reader(read):
    for seed in range(200):
        rng = random.Random(seed)
        data = bytearray(written(random_table(rng), rng)[0])
        for _ in range(rng.randint(1, 6)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 20])] = rng.choices(
                b',;"\n\t%-.#e9 \x00\xff', k=rng.randint(0, 3)
            )
        outcome = read(bytes(data))
        assert (outcome.frame is None) == bool(outcome.said("error")), seed
        assert all(problem.file and problem.cause for problem in outcome.problems), seed
