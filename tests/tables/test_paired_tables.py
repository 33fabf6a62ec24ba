"""Inputs and outputs from two files are paired rightly, or refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otmrm import ReadDesign

PLAIN = "x,y\n1.25,20\n3.5,10\n2.75,30"
NUMBERED = "run,x,y\n1,1.25,20\n2,3.5,10\n3,2.75,30"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paired")


def read(folder, inputs, outputs, **options):
    (folder / "in.txt").write_text(inputs)
    (folder / "out.txt").write_text(outputs)
    samples = ReadDesign(
        folder / "in.txt", ["x", "y"], "g", outputPath=folder / "out.txt", **options
    )
    return np.hstack(samples).tolist()


@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        (PLAIN, "g\n7\n8\n9"),
        ("%" + PLAIN, "%g;h\n7,0;1\n8,0;1\n9,0;1"),
        (NUMBERED, "g\n7\n8\n9"),
        (NUMBERED, "%eval_id g\n3 9\n1 7\n2 8"),
        (NUMBERED, "% g\n3 9\n1 7\n2 8"),
        (NUMBERED, "# Run g\n3.0e+00 9\n1.0e+00 7\n2.0e+00 8"),
        (NUMBERED, ",run,g\n0,003,9\n1,001,7\n2,002,8"),
        (",x,y\n0,1.25,20\n1,3.5,10\n2,2.75,30", ",g\n2,9\n0,7\n1,8"),
        ("folder,x,y\na,1.25,20\nb,3.5,10\nc,2.75,30", "g,folder\n9,c\n7,a\n8,b"),
        ("x,y,state\n1.25,20,new\n3.5,10,new\n2.75,30,new", "g,state\n7,ok\n8,ok\n9,ok"),
        ("z,x,y\n0.5,1.25,20\n0.25,3.5,10\n0.75,2.75,30", "z;g\n0,75;9\n0,5;7\n0,25;8"),
        (PLAIN, "id,g\n0.5,7\n0.25,8\n0.75,9"),
        (PLAIN, "x,g\n1.2,7\n3.5,8\n2.8,9"),
    ],
)
def test_rows_are_paired_by_run_number_or_by_order(folder, inputs, outputs):
    assert read(folder, inputs, outputs) == [[1.25, 20, 7], [3.5, 10, 8], [2.75, 30, 9]]


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        (PLAIN, "g\n7\n\n9", "3 and 2 runs"),
        (NUMBERED, "run,g\n1,7\n3,9", r"run '2' \(line 3 of .*in.txt\) is not in the other"),
        (NUMBERED, ",g\n0,7\n1,8\n2,9", "run '3' .* is not in the other"),
        (NUMBERED, "run,g\n1,7\n2,8\n3,9\n2,5", "run '2' .* comes twice"),
        (PLAIN, "run,g\n1,7\n3,9\n2,8", "run 3 follows run 1 .*no run numbers"),
        (PLAIN, "job,g\nwork.2,8\nwork.1,7\nwork.3,9", "run 1 follows run 2"),
        (PLAIN, "y,g\n10,8\n20,7\n30,9", "'y' is 20.0 on line 2 of the first and 10.0"),
        (NUMBERED, "run,x,g\n1,1.26,7\n2,3.5,8\n3,2.75,9", "'x' is 1.25"),
        (NUMBERED, "index,id,g\n1,3,9\n2,1,7\n3,2,8", "otherwise than"),
        ("tag,x,y\na,1,2\nb,3,4\nc,5,7", "tag,g\na,7\nc,9\nd,6", "run 'b'"),
    ],
)
def test_files_that_do_not_correspond_are_refused(folder, inputs, outputs, message):
    with pytest.raises(ValueError, match=f"in.txt and .*out.txt cannot be paired: .*{message}"):
        read(folder, inputs, outputs)


def test_an_error_names_its_file_and_missing_outputs_can_be_kept(folder):
    outputs = "run,g\n2,failed\n1,7\n3,9"
    with pytest.raises(ValueError, match=r"out\.txt: line 2, column 'g'"):
        read(folder, NUMBERED, outputs)
    runs = read(folder, NUMBERED, outputs, allowMissingOutputs=True)
    np.testing.assert_equal([run[2] for run in runs], [7.0, np.nan, 9.0])


@given(
    left=st.lists(st.integers(1, 4), min_size=1, max_size=4),
    right=st.permutations(range(1, 5)),
    size=st.integers(1, 4),
)
def test_numbered_runs_are_never_paired_wrongly(folder, left, right, size):
    inputs = "\n".join(["id x y", *(f"{run} {run}.5 1" for run in left)])
    outputs = "\n".join(["case;g", *(f"{run};{100 + run}" for run in right[:size])])
    if sorted(left) == sorted(right[:size]):
        assert read(folder, inputs, outputs) == [[run + 0.5, 1, 100 + run] for run in left]
    else:
        with pytest.raises(ValueError, match="cannot be paired"):
            read(folder, inputs, outputs)
