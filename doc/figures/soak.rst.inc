===========================  ===========  =====  ============  ===============  =============
Family                       Question     Runs   False bounds  Coverage at 95%  Seconds a run
===========================  ===========  =====  ============  ===============  =============
atoms and noise              probability  754    0             100.0%           0.085
atoms and noise              quantile     317    0             100.0%           0.114
conditional laws             probability  214    0             100.0%           0.249
conditional laws             quantile     87     0             100.0%           0.884
correlated lognormals        probability  188    0             100.0%           0.232
correlated lognormals        quantile     93     0             100.0%           0.577
domains                      probability  763    0             100.0%           0.080
domains                      quantile     299    0             100.0%           0.106
pairs under a copula         probability  207    0             100.0%           0.328
pairs under a copula         quantile     66     0             100.0%           0.810
products of powers           probability  806    0             100.0%           0.105
products of powers           quantile     366    0             100.0%           0.143
scenarios                    probability  758    0             100.0%           0.092
scenarios                    quantile     334    0             100.0%           0.128
student vectors              probability  204    0             100.0%           0.363
student vectors              quantile     80     0             100.0%           0.970
sums of loads                probability  783    0             99.9%            0.090
sums of loads                quantile     334    0             100.0%           0.115
systems of events            probability  1105   0             99.8%            0.128
turning points               probability  767    0             100.0%           0.118
turning points               quantile     366    0             100.0%           0.174
weakest and strongest links  probability  770    0             100.0%           0.097
weakest and strongest links  quantile     339    0             100.0%           0.105
all                          both         10000  0             100.0%           0.146
===========================  ===========  =====  ============  ===============  =============
