"""
Stop and resume an external code
================================

The model is a separate program that reads and writes files. otwrapy runs each block of four
points side by side, and a journal keeps every call. This needs ``pip install otwrapy``.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import openturns as ot
import openturns.viewer as otv
import otwrapy

import otmrm

folder = tempfile.TemporaryDirectory()
program = Path(folder.name, "river.py")
program.write_text("""
flow, strickler = map(float, open("input.txt").read().split())
depth = (flow / (300 * strickler * 0.001**0.5)) ** 0.6
with open("output.txt", "w") as file:
    print(5.5 - depth, file=file)
""")


def margin(x):
    with otwrapy.TempWorkDir(dir=folder.name, cleanup=True) as work:
        Path(work, "input.txt").write_text(f"{x[0]!r} {x[1]!r}")
        subprocess.run([sys.executable, "-S", program], cwd=work, check=True)
        return [float(Path(work, "output.txt").read_text())]


wrapper = otwrapy.Parallelizer(
    ot.PythonFunction(2, 1, margin), backend="concurrent/thread", n_cpus=4, verbosity=False
)
model = ot.Function(wrapper)


def study():
    ot.RandomGenerator.SetSeed(0)
    law = otmrm.usecases.Flood(2).distribution
    algo = otmrm.MonotonicReliabilityAlgorithm(model, law, {"Q": -1, "Ks": +1})
    algo.setBlockSize(4)
    algo.setMaximumOuterSampling(12)
    algo.setJournalFile(Path(folder.name, "flood.jsonl"))
    return algo


# %%
# The first run ends early. It could as well have been killed.
first = study()
first.setStopCallback(lambda: model.getCallsNumber() >= 20)
first.run()
print("First run:", model.getCallsNumber(), "calls")

# %%
# The same script, run again, finds the journal and makes only the missing calls.
second = study()
second.run()
print("Both runs:", model.getCallsNumber(), "calls")
result = second.getResult()
print(result)
folder.cleanup()

otv.View(result.drawDesign(), figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
