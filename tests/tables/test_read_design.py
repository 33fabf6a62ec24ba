"""ReadDesign gives the clean file's result, or says which line prevents it."""

import csv
import io
import math

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otmrm._files.read_design import ReadDesign
from otmrm._tables.decoding import MAX_BYTES, MAX_LINE_LENGTH, MAX_LINES
from otmrm._tables.header import MAX_COLUMNS

RUNS = [[1.5, 2.0, -3.0], [4.0, 0.25, 6.0]]
BODY = "1.5,2,-3\n4,0.25,6\n"
CLEAN = "x,y,g\n" + BODY


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "runs.csv"


def read(path, content=None, names=("x", "y", "g"), **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return np.hstack(ReadDesign(path, names[:-1], names[-1], **options)).tolist()


ACCEPTED = {
    "clean": CLEAN,
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF and Ctrl-Z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "decimal commas": "x;y;g\n1,5;2;-3\n4;0,25;6",
    "quoted decimal commas": 'x,y,g\n"1,5",2,-3\n4,"0,25",6',
    "spaces": "  x   y\t g\n 1,5  2 -3 \n 4 0,25\t6",
    "padded quotes": '"x" , "y" , \'g\'\n"1.5" , 2, -3\n4, 0.25, "6" ',
    "sep line": "sep=:\nx:y:g\n1.5:2:-3\n4:0.25:6",
    "titles": 'The 5" beam, run 2\n"Draft\nDate,2024\n,,\n\n' + CLEAN,
    "title with the names": "Table of g against x and y\n" + CLEAN,
    "comments": "# g y x in SI\nx,y,g\n# g from x and y\n1.5,2,-3\n,,\n\n% run 2\n4,0.25,6\n# end",
    "case and order": "G,Y,X\n-3,2,1.5\n6,0.25,4",
    "exact case first": "X,x,y,g\n9,1.5,2,-3\n9,4,0.25,6",
    "text columns": 'n,x,y,g,n\n"a,\n""b""",1.5,2,-3,\nNaN,4,0.25,6,"1,2"',
    "wrapped header": '"run\nname",x,y,g\na,1.5,2,-3\nb,4,0.25,6',
    "pandas": ",x,y,g\n0,1.5,2,-3\n1,4,0.25,6",
    "printed frame": "     x     y  g\n0  1.5  2.00 -3\n1  4.0  0.25  6",
    "R write.table": '"x" "y" "g"\n"7" 1.5 2 -3\n"b" 4 0.25 6',
    "R write.csv2": '"";"x";"y";"g"\n"1";1,5;2;-3\n"2";4;0,25;6',
    "run number under %": "%   x y g\n2 1.5 2 -3\n1 4 0.25 6",
    "run number under #": "#\tx\ty\tg\n0\t1.5\t2\t-3\n1\t4\t0.25\t6",
    "trailing separators": "x,y,g\n1.5,2,-3,\n4,0.25,6,",
    "joined files": "\ufeffx,y,g\n1.5,2,-3\n\ufeffx,y,g\n4,0.25,6",
}


@pytest.mark.parametrize("case", ACCEPTED)
def test_layouts_give_the_clean_result(path, case):
    assert read(path, ACCEPTED[case]) == RUNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: no header"),
        (BODY, "line 1: no header.*setDescription"),
        ("x,y,g\n", "line 1: no run"),
        ("Title\nx,y,h\n" + BODY, r"line 2: no column named \['g'\] among \['x', 'y', 'h'\]"),
        ("x,y,g,x\n1,2,3,4", "line 1: duplicate name"),
        ("# y,x,g\n" + CLEAN, "line 2: .*another order"),
        (CLEAN + "# y x g\n1,2,3", "line 4: .*another order"),
        (CLEAN + "y,x,g\n1,2,3", "line 4, column 'x': 'y' is not a number"),
        ("7,8,9\n" + CLEAN, "line 1: .*above the header"),
        (CLEAN + "1,2", "line 4: 2 cell"),
        (CLEAN + "1,5,2,3", "line 4: 4 cell"),
        ("x,y,g\n1,5,2,3\n2,5,4,6", "line 2: 4 cell"),
        ("% x y g\n10 2 3 4\n20 2 3 4", "line 2: 4 cell"),
        ("# x y g\n1 2 3 4", "line 2: 4 cell"),
        ("x,y,g,note\n1,2,3,\n1,5,2,3,", "line 3: 5 cell"),
        (CLEAN + "1,,3", "line 4, column 'y': .*missing"),
        (CLEAN + "1,2,NaN", "line 4, column 'g': .*missing"),
        ("x\ty\tg\n\t2\t3", "line 2, column 'x': .*missing"),
        (CLEAN + "#N/A,#N/A,#N/A", "line 4, column 'x': .*missing"),
        (CLEAN + "#1,2,3", "line 4: .*a comment or a run"),
        ("n,x,y,g\n#1,1,2,3", "line 2: .*a comment or a run"),
        (CLEAN + "inf,2,3", "line 4, column 'x': .*infinite"),
        ("x,y,g\nm,m,Pa\n" + BODY, "line 2, .*units"),
        ("x;y;g\n1,234;2;3", "line 2, .*ambiguous.*decimalMark"),
        ("x;y;g\n1.234;2;3", "line 2, .*ambiguous"),
        ("x;y;g\n0.5;2;3\n1,234;2;3", "line 3, .*ambiguous"),
        ("x;y;g\n0.5;2;3\n1,5;2;3", "line 3, .*line 2, .*different decimal marks"),
        ("n,x,y,g\na,1,2,3\nTotal,1,2,3", "line 3: .*totals"),
        ("n,x,y,g\na,1,2,3\nb,1,2,3\n,2,4,6", "line 4: .*totals"),
        (CLEAN + "1,1,1\n6.5,3.25,4", "line 5: .*totals"),
        ('x,y,g,n\n1,2,3,"a\n4,5,6,b', "line 2: .*never closed"),
        ('x,y,g,n\n1,2,3,"\n4,5,6,"', "line 2: a quote runs over"),
        (b"PK\x03\x04", "workbook"),
        (CLEAN + "\0", "line 4: null character"),
        (b"\xef\xbb\xbfx,y,g\r1\xe9,2,3", "line 2, column 'x': .*not a number"),
        (CLEAN + "###,###,###", "line 4, column 'x': .*not a number"),
        ("x y g\n1 2 3\n### 5 6", "line 3: .*a comment or a run"),
    ],
)
def test_doubtful_files_are_refused_with_the_line_and_the_cause(path, content, message):
    with pytest.raises(ValueError, match=f"runs.csv: .*{message}"):
        read(path, content)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.0D+03", 1e3),
        ("1.0-103", 1e-103),
        ("-0,25+101", -0.25e101),
        ("5.", 5.0),
        ("\u2212.5", -0.5),
        ("1,234.5", 1234.5),
        ("1.234.567", 1234567.0),
        ("1\u202f234,5", 1234.5),
        ("0,234", 0.234),
        ("\uff11\uff0e\uff15", 1.5),
        ("-Infinity", -math.inf),
    ],
)
def test_spellings_of_numbers(path, cell, value):
    assert read(path, f"x;y;g\n1;2;{cell}") == [[1.0, 2.0, value]]


@pytest.mark.parametrize("cell", ["1_0", "5%", "10-200", "1.5-2", "1.2.2024", "1 2", "3 kN", "1,"])
def test_near_numbers_are_refused(path, cell):
    with pytest.raises(ValueError, match=r"line 2, column 'g': .* is not a number"):
        read(path, f"x;y;g\n1;2;{cell}")


def test_options_settle_ambiguity(path):
    assert read(path, "x;y;g\n1,234;2;3", decimalMark=",") == [[1.234, 2.0, 3.0]]
    assert read(path, decimalMark=".") == [[1234.0, 2.0, 3.0]]
    assert read(path, CLEAN.replace(",", ":"), separator=":") == RUNS
    assert read(path, CLEAN.encode("cp037"), encoding="cp037") == RUNS
    with pytest.raises(ValueError, match="decimalMark"):
        read(path, CLEAN, decimalMark=",")
    with pytest.raises(ValueError, match="line 2: the text is not valid utf-8"):
        read(path, b"x,y,g\r\xe9", encoding="utf-8")


def test_a_stray_byte_in_a_note_is_harmless(path):
    assert read(path, CLEAN.replace("x", "é").encode() + b"# \xff", ("é", "y", "g")) == RUNS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Débit", "cp1252"), ("Délka řezu", "cp1250"), ("Сила", "cp1251"), ("荷重", "cp932")],
)
def test_the_names_tell_the_code_page(path, name, encoding):
    assert read(path, CLEAN.replace("x", name).encode(encoding), (name.upper(), "y", "g")) == RUNS


@pytest.mark.parametrize("separator", [";", ",", " "])  # Persalys asks for commas
def test_openturns_exports(path, separator):
    sample = ot.Sample([*RUNS, [0.1, 1e-300, math.inf]])
    sample.setDescription(["a b", "é", "g"])
    sample.exportToCSVFile(str(path), separator)
    assert read(path, names=("a b", "é", "g")) == np.array(sample).tolist()


@pytest.mark.parametrize("header", ["x y g", "x,y,g", "Beam\nx, y, g\nin SI units"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpy_exports(path, header, delimiter):
    np.savetxt(path, RUNS, header=header, delimiter=delimiter)
    assert read(path) == RUNS


def test_samples_are_ordered_and_described_as_asked(path):
    path.write_text("a,b,c,d\n1,2,3,4")
    X, Y = ReadDesign(str(path), ot.Description(["C", "a"]), ["d", "B"])
    assert (list(X.getDescription()), list(X[0])) == (["C", "a"], [3.0, 1.0])
    assert (list(Y.getDescription()), list(Y[0])) == (["d", "B"], [4.0, 2.0])


def test_a_file_may_hold_inputs_only(path):
    path.write_text("%a,b\n1,2\n3,5")
    for X, Y in ReadDesign(path, ["b", "a"]), ReadDesign(path, ["b", "a"], []):
        assert np.array(X).tolist() == [[2.0, 1.0], [5.0, 3.0]]
        assert (Y.getSize(), Y.getDimension()) == (2, 0)
    with pytest.raises(ValueError, match="outputPath needs outputName"):
        ReadDesign(path, ["a"], outputPath=path)


def test_one_column_never_serves_two_names(path):
    with pytest.raises(ValueError, match=r"no column named \['X'\]"):
        read(path, CLEAN, ("x", "X", "g"))
    with pytest.raises(ValueError, match="both match column 1"):
        read(path, "AB,g\n1,2", ("ab", "Ab", "g"))


@pytest.mark.parametrize(
    ("argument", "value", "error"),
    [
        ("inputNames", [], ValueError),
        ("inputNames", [0, 1], TypeError),
        ("outputName", "x", ValueError),
        ("encoding", "ansi?", ValueError),
        ("separator", ";;", ValueError),
        ("decimalMark", ";", ValueError),
        ("linesPerRun", 0, ValueError),
    ],
)
def test_bad_arguments_are_named(path, argument, value, error):
    path.write_text(CLEAN)
    with pytest.raises(error, match=argument):
        ReadDesign(path, **{"inputNames": ["x", "y"], "outputName": "g", argument: value})


def test_limits(path):
    for filler, count in [("\n", MAX_LINES), (" ", MAX_LINE_LENGTH), (",", MAX_COLUMNS)]:
        with pytest.raises(ValueError, match=f"limit of {count}"):
            read(path, filler * count + CLEAN)
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 64 MiB"):
        read(path)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    runs=st.lists(st.tuples(FINITE, FINITE, st.floats(allow_nan=False)), min_size=1, max_size=3),
    note=st.text("ab é,;\"'1", max_size=6),
    order=st.permutations(range(4)),
    separator=st.sampled_from(",;\t "),
    mark=st.sampled_from(".,"),
    letter=st.sampled_from("eED"),
    ending=st.sampled_from(["\n", "\r", "\r\n"]),
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
    ),
)
def test_round_trip(path, runs, note, order, separator, mark, letter, ending, encoding):
    rows = [["é", "y", "g", "note"]]
    for run in runs:
        cells = [f"{value:.16e}".replace("e", letter).replace(".", mark) for value in run]
        rows.append([*cells, f"n{note}"])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows([row[column] for column in order] for row in rows)
    assert read(path, text.getvalue().encode(encoding), ("é", "y", "g")) == list(map(list, runs))


@given(
    cell=st.text('#%"; ,.-1ae', max_size=4),
    column=st.integers(0, 2),
    position=st.integers(0, 2),
)
def test_a_damaged_row_is_read_or_refused_but_never_dropped(path, cell, column, position):
    rows, damaged = ["1;2;3", "4;5;6"], ["7", "8", "9"]
    damaged[column] = cell
    rows.insert(position, ";".join(damaged))
    try:
        runs = read(path, "\n".join(["x;y;g", *rows]))
    except ValueError as error:
        runs, message = None, str(error)
    assert len(runs) == 3 if runs else "line " in message
