"""A table that is wrapped over several lines is read rightly, or refused as wrapped."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otmrm import ReadDesign

NAMES = ["q", "ks", "zv", "zm", "b1", "l1", "hd", "cb", "w2", "l2", "fy", "g"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("wrapped") / "runs.txt"


def read(path, lines, names, **options):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return np.hstack(ReadDesign(path, names[:-1], names[-1], **options)).tolist()


def wrapped(cells, width, separator=" ", sign=""):
    cells = [f"{cell:<9}" if separator == "  " else str(cell) for cell in cells]
    return [sign + separator.join(cells[k : k + width]) for k in range(0, len(cells), width)]


@given(
    columns=st.integers(3, len(NAMES)),
    runs=st.integers(1, 5),
    separator=st.sampled_from([" ", "  ", ",", ";", "\t"]),
    sign=st.sampled_from(["", "# "]),
    title=st.sampled_from([[], ["Results of the study"], ["$DATA1 SOURCE='sim'", ".TITLE 'a'"]]),
    gap=st.sampled_from([[], [""]]),
    data=st.data(),
)
def test_any_wrapping_is_read_or_named(path, columns, runs, separator, sign, title, gap, data):
    width = data.draw(st.integers(1, columns - 1))
    asked = data.draw(st.permutations(range(columns)))[:2]
    # All the variables have one scale, so the values give no hint of the wrapping.
    values = np.random.default_rng(columns).uniform(1.0, 2.0, (runs, columns)).round(4)
    header = wrapped(NAMES[:columns], width, separator, sign)
    lines = title + header
    for run in values:
        lines += wrapped([f"{value:.4f}" for value in run], width, separator) + gap
    names, expected = [NAMES[column] for column in asked], values[:, asked].tolist()
    if columns % width:
        assert read(path, lines, names) == expected
    else:
        with pytest.raises(ValueError, match=r"wrapped.*linesPerRun"):
            read(path, lines, names)
    assert read(path, lines, names, linesPerRun=len(header)) == expected


BODY = ["210000 12.5 0.3", "0.02 355 -4.1", "205000 13.5 0.31", "0.03 340 -3.2"]


@pytest.mark.parametrize(
    "lines",
    [
        ["Modulus Span Poisson", "e fy g", *BODY],
        ["Modulus Span Poisson", "e fy g", *BODY[:2]],
        ["# E L nu", "e fy g", *BODY],
        ["E L nu", "e fy g", *BODY, "207000 11.5 0.29"],
        ["E,L,nu", "fy,g,", "1,2,3", "4,5,", "2,3,4", "5,6,"],
        ["E L", "nu e", "fy g", *BODY],
        ["E L nu e fy g", *BODY],
        ["E L nu", "e fy g", "1 2 3 4 5 6"],
        ["E L nu e", "fy g", "1 2 3 4", "5 6", "1 2 3", "4 5 6"],
        ["E L nu e", "fy g", "1 2 3 4", "5 6", "1 2 3 4"],
        ["E L nu e", "fy g", "1 2 3 4", "5 6", "#1 2 3 4", "#5 6"],
    ],
)
def test_a_doubtful_or_damaged_wrapping_is_named(path, lines):
    with pytest.raises(ValueError, match=r"line \d.*wrapped"):
        read(path, lines, ["fy", "g"])


@pytest.mark.parametrize(
    ("lines", "count"),
    [
        (["E L nu e fy g", *BODY], 2),
        (["E L nu", "e fy g", " ".join(BODY[:2]), " ".join(BODY[2:])], 1),
        (["E L nu", "e fy g", *BODY[:2], "E L nu", "e fy g", *BODY[2:]], 2),
        (["# Steel beam tests", "# E L nu", "# e fy g", "# MPa m -", "# mm MPa kN", *BODY], 2),
    ],
)
def test_the_lines_of_a_run_can_be_given(path, lines, count):
    assert read(path, lines, ["fy", "g"], linesPerRun=count) == [[355.0, -4.1], [340.0, -3.2]]


def test_the_lines_of_a_run_are_never_ignored(path):
    with pytest.raises(ValueError, match="not found above the wrapped runs"):
        read(path, ["E L nu", "e fy h", *BODY], ["fy", "g"], linesPerRun=2)


def test_units_are_never_taken_for_the_last_names(path):
    with pytest.raises(ValueError, match="which lines name them"):
        read(path, ["E L nu", "e fy g", "mm MPa kN", *BODY], ["fy", "g"], linesPerRun=2)


GRID = [[x, y, 9.0 * x + y] for y, x in itertools.product([1.0, 2.0], [1.0, 3.0])]
SCATTER = np.random.default_rng(0).random((6, 3)).round(4).tolist()


@pytest.mark.parametrize("runs", [GRID, SCATTER, SCATTER[:2]])
@pytest.mark.parametrize(
    "heading",
    [
        ["Cantilever under wind", "x y g"],
        ["Cantilever Wind Sweep", "x y g"],
        ["cantilever wind sweep", "", "x y g"],
        ["results of sweep", "x y g"],
        ["beam run 2", "x y g"],
        ["steel beam sweep", "x    y    g"],
        ["# steel beam sweep", "x y g"],
        ["input input output", "x y g"],
        ["m kN MPa", "x y g"],
        ["x y g", "# furlong stone fathom"],
        ["# Steel beam sweep", "# x y g", "# m kN N/mm2"],
        ["# x y g", "# [furlong] [-] [stone]"],
        ["# x y g", "# --- --- ---"],
    ],
)
def test_titles_and_units_as_wide_as_the_header_are_no_wrapping(path, heading, runs):
    lines = [*heading, *(" ".join(map(str, run)) for run in runs)]
    assert read(path, lines, ["x", "y", "g"]) == runs


def test_plain_words_are_a_title_if_each_column_keeps_to_its_own_range(path):
    lines = ["steel roof truss", "x y g", "1010 31 2.5", "1250 28 1.5", "900 35 3", "1400 27 -1"]
    assert len(read(path, lines, ["x", "y", "g"])) == 4
    with pytest.raises(ValueError, match="wrapped"):
        read(path, [*lines[:2], "1 2 3", "4 5 6", "2 3 4", "5 6 7"], ["x", "y", "g"])


def test_a_title_that_reads_as_names_is_settled_by_the_option(path):
    lines = ["beam2 fine v3", "x y g", "1 2 3", "4 5 6"]
    with pytest.raises(ValueError, match=r"line 1: .*linesPerRun=2.*linesPerRun=1"):
        read(path, lines, ["x", "g"])
    assert read(path, lines, ["x", "g"], linesPerRun=1) == [[1.0, 3.0], [4.0, 6.0]]
