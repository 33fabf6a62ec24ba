===========================  ===========  =====  ============  ===============  =============
Family                       Question     Runs   False bounds  Coverage at 95%  Seconds a run
===========================  ===========  =====  ============  ===============  =============
atoms and noise              probability  754    0             100.0%           0.096
atoms and noise              quantile     317    0             100.0%           0.124
conditional laws             probability  214    0             100.0%           0.254
conditional laws             quantile     87     0             100.0%           0.850
correlated lognormals        probability  188    0             100.0%           0.241
correlated lognormals        quantile     93     0             100.0%           0.558
domains                      probability  763    0             100.0%           0.091
domains                      quantile     299    0             100.0%           0.118
pairs under a copula         probability  207    0             100.0%           0.339
pairs under a copula         quantile     66     0             100.0%           0.819
products of powers           probability  806    0             100.0%           0.118
products of powers           quantile     366    0             100.0%           0.155
scenarios                    probability  758    0             100.0%           0.104
scenarios                    quantile     334    0             100.0%           0.134
student vectors              probability  204    0             100.0%           0.380
student vectors              quantile     80     0             100.0%           1.009
sums of loads                probability  783    0             99.9%            0.099
sums of loads                quantile     334    0             100.0%           0.122
systems of events            probability  1105   0             99.8%            0.143
turning points               probability  767    0             100.0%           0.128
turning points               quantile     366    0             100.0%           0.188
weakest and strongest links  probability  770    0             100.0%           0.106
weakest and strongest links  quantile     339    0             100.0%           0.113
all                          both         10000  0             100.0%           0.156
===========================  ===========  =====  ============  ===============  =============
