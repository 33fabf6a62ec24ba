"""A user's script, run as a real process by the tests: journal, call log, then an action."""

import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import openturns as ot

import otmrm

journal, log, action, number = *sys.argv[1:4], int(sys.argv[4])
flood = otmrm.usecases.Flood(2)
calls = 0


# Real wrappers nest functions, and each level sets OpenTURNS' signal handler again.
nap = ot.PythonFunction(1, 1, lambda x: time.sleep(0.4) or x)


def model(x):
    global calls
    calls += 1
    if action == "kill" and calls == number:
        os.kill(os.getpid(), signal.SIGKILL)
    if action.startswith("interrupt") and calls % number == 0:
        # The signal must find the model waiting. OpenTURNS survives one that a busy model sends.
        threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
        nap([0.0])
    with open(log, "a") as file:
        print(list(x), file=file)
    if action == "asynchronous" and calls >= number:
        time.sleep(60)
    if action == "wait":
        time.sleep(60)
    return flood.function(x)


# A process that is started in the background inherits a Ctrl-C that does nothing.
signal.signal(signal.SIGINT, signal.default_int_handler)
ot.RandomGenerator.SetSeed(0)
function = ot.PythonFunction(2, 1, model)
algo = otmrm.MonotonicReliabilityAlgorithm(function, flood.distribution, flood.directions)
algo.setMaximumOuterSampling(60)
algo.setJournalFile(journal)
if action in ("interrupt-threads", "asynchronous"):
    algo.setExecutor(ThreadPoolExecutor(4))
if action == "asynchronous":
    algo.setBlockSize(4)
    algo.setMaximumCallsNumber(60)
    algo.setAsynchronous(True)
if action == "ask":
    print(json.dumps([list(point) for point in algo.ask()]))
elif action == "tell":
    algo.tell(json.load(sys.stdin))
elif action.startswith("interrupt"):
    for start in (algo.run, algo.resume):
        try:
            start()
        except KeyboardInterrupt:
            print(algo.getResult().getStopReason(), algo.getResult().getCallsNumber(), flush=True)
    try:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(5)
    except KeyboardInterrupt:
        print("still works")
else:
    algo.run()
    result = algo.getResult()
    print(
        json.dumps(
            [result.getLowerBound(), result.getUpperBound(), result.getProbabilityEstimate()]
        )
    )
