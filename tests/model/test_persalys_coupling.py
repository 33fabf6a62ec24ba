"""Coupling models of a real Persalys, which drive a program through files."""

import os
import pickle
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from support import configured, run

import otmrm

persalys = pytest.importorskip("persalys", reason="needs Persalys, such as python3-persalys")
# The code that Persalys writes has such sequences.
pytestmark = pytest.mark.filterwarnings("ignore:.*invalid escape sequence")

PROGRAM = """awk -v c="$(cat data/shift)" '{ printf "g %.17g 1", $1 - $2 + c }' "$1" > output\n"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "template").write_text("@R @S")
    (tmp_path / "program").write_text(PROGRAM)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "shift").write_text("0")
    return tmp_path


def coupled(folder, budget, block=1, deck="input", then="", column=0):
    given = persalys.CouplingInputFile(str(folder / "template"))
    given.setConfiguredPath(deck)
    given.setVariables(["R", "S"], ["@R", "@S"], ["", ""])
    read = persalys.CouplingOutputFile("output")
    read.setVariables(["g"], ["g"], [0], [0], [column])
    command = f"sh {folder / 'program'} {deck}; echo call >> {folder / 'log'}{then}"
    resources = [persalys.CouplingResourceFile(str(folder / "data"))]
    step = persalys.CouplingStep(command, [given], resources, [read])
    step.setIsShell(True)
    model = persalys.CouplingPhysicalModel("model", [step])
    model.setDistribution("R", ot.Normal(5.0, 0.6))
    model.setDistribution("S", ot.Normal(2.0, 0.8))
    state = persalys.LimitState("failure", model, "g")
    algo = otmrm.MonotonicReliabilityAlgorithm(state, {"R": 1, "S": -1})
    algo.setJournalFile(folder / "journal")
    return configured(algo, budget, otmrm.UniformStrategy(), block)


def calls(folder):
    return len((folder / "log").read_text().split())


@pytest.mark.parametrize("shared_deck", [False, True])
def test_calls_in_threads_journal_their_own_values(folder, shared_deck):
    busy, seen = folder / "busy", folder / "seen"
    busy.mkdir()
    waiting = f"touch {busy}/$$; sleep 0.1; ls {busy} | wc -l >> {seen}; rm {busy}/$$\n"
    (folder / "program").write_text(waiting + PROGRAM)
    outside = os.path.relpath(folder / "deck", os.path.join(tempfile.gettempdir(), "call"))
    algo = coupled(folder, 12, 4, outside if shared_deck else "input")
    with ThreadPoolExecutor(4) as pool:
        algo.setExecutor(pool)
        algo.run()
    inputs, outputs = otmrm.ReadJournal(folder / "journal")
    assert len(inputs) == 12
    assert np.ravel(outputs) == pytest.approx(np.array(inputs) @ [1.0, -1.0])
    assert (set(seen.read_text().split()) == {"1"}) == shared_deck


@pytest.mark.parametrize("name", ["template", "program", "data/shift", "data/added"])
def test_a_journal_knows_the_files_of_the_model(folder, name):
    begun = coupled(folder, 2)
    begun.run()
    data, path = (folder / "journal").read_bytes(), folder / name
    text = path.read_text() if path.exists() else None
    path.write_text(f"{text} ")
    begun.setMaximumCallsNumber(3)
    for go_on in coupled(folder, 3).run, begun.resume, pickle.loads(pickle.dumps(begun)).resume:
        with pytest.raises(otmrm.JournalError, match=f"other contents in .*{name.split('/')[0]}"):
            go_on()
    assert (folder / "journal").read_bytes() == data
    path.write_text(text) if text else path.unlink()
    assert run(coupled(folder, 3)).getCallsNumber() == calls(folder) == 3


@pytest.mark.parametrize("change", [{"then": "; true"}, {"column": 1}])
def test_a_journal_knows_the_command_and_what_is_read(folder, change):
    coupled(folder, 2).run()
    with pytest.raises(otmrm.JournalError, match="another problem"):
        coupled(folder, 3, **change).run()


def test_an_edit_during_the_run_stops_it_before_the_next_call(folder):
    algo = coupled(folder, 4)
    algo.setProgressCallback(lambda done: done == 50 and shutil.rmtree(folder / "data"))
    with pytest.raises(otmrm.JournalError, match="other contents in"):
        algo.run()
    assert calls(folder) == 2


def test_files_count_as_they_are_when_the_run_begins(folder):
    algo = coupled(folder, 2)
    (folder / "data" / "shift").write_text("0.5")
    algo.run()
    assert run(coupled(folder, 3)).getCallsNumber() == calls(folder) == 3
