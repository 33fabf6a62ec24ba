"""Bound the first limit state of the Persalys study flood.xml, and add the calls to the study."""

import persalys

import otmrm

study = persalys.Study.Open("flood.xml")
limitState = study.getLimitStates()[0]  # the water level H exceeds 55.5 m

algo = otmrm.MonotonicReliabilityAlgorithm(limitState, {"Q": +1, "Ks": -1})
algo.setMaximumCallsNumber(100)
algo.run()
result = algo.getResult()
print(result)

name = study.getAvailableDataModelName("otmrm_")
study.add(persalys.DataModel(name, result.getInputSample(), result.getOutputSample()))
study.save("flood.xml")
