"""
Stop and resume an external code
================================

The model is a separate program that reads and writes files. Several calls run at a time, a
journal keeps every one, and the last few are made by hand.
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openturns as ot
import openturns.viewer as otv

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
    with tempfile.TemporaryDirectory() as work:
        Path(work, "input.txt").write_text(f"{x[0]!r} {x[1]!r}")
        subprocess.run([sys.executable, "-S", program], cwd=work, check=True, timeout=60)
        return [float(Path(work, "output.txt").read_text())]


model = ot.PythonFunction(2, 1, margin)


def study(calls):
    ot.RandomGenerator.SetSeed(0)
    law = otmrm.usecases.Flood(2).distribution
    algo = otmrm.MonotonicReliabilityAlgorithm(model, law, {"Q": -1, "Ks": +1})
    algo.setMaximumCallsNumber(calls)
    algo.setBlockSize(4)
    algo.setAsynchronous(True)
    algo.setJournalFile(Path(folder.name, "flood.jsonl"))
    return algo


# %%
# The first run makes two calls at a time, each in a process of its own. It ends early, and could as
# well have been killed.
algo = study(20)
algo.setWorkersNumber(2)
algo.run()
print("Calls in the first run:", algo.getResult().getCallsNumber())

# %%
# The second run finds the journal, and makes only the missing calls. It uses an executor, as a run
# on a cluster would. Threads will do here, since the work is in another program.
algo = study(44)
with ThreadPoolExecutor(4) as pool:
    algo.setExecutor(pool)
    algo.run()
print("Calls in the second run:", model.getCallsNumber())

# %%
# Four more calls are made by hand, with rounded inputs and in another order. One value is mistyped.
algo = study(48)
X = np.round(algo.ask(), 4)[::-1]
Y = np.array(model(X))
try:
    algo.tell(X[:1], Y[:1] + 100.0)
except otmrm.MonotonicityError as error:
    print(error)

# %%
# It is withdrawn, and told again with the others.
algo.retract(X[:1])
algo.tell(X, Y)
result = algo.getResult()
print(result)
folder.cleanup()

otv.View(result.drawDesign(), figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
