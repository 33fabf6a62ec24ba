===========================  ===========  ====  ============  ======  ===============  =============
Family                       Question     Runs  False bounds  Alarms  Coverage at 95%  Seconds a run
===========================  ===========  ====  ============  ======  ===============  =============
atoms and noise              probability  266   0             0       100.0%           0.095
atoms and noise              quantile     113   0             0       100.0%           0.171
conditional laws             probability  63    0             0       100.0%           0.842
conditional laws             quantile     29    0             0       100.0%           1.280
correlated lognormals        probability  70    0             0       100.0%           0.238
correlated lognormals        quantile     36    0             0       100.0%           0.669
divergences                  probability  181   0             0       100.0%           0.071
domains                      probability  227   0             0       100.0%           0.087
domains                      quantile     109   0             0       100.0%           0.111
edited laws                  probability  176   0             0       100.0%           0.191
grey box                     probability  8     0             0       100.0%           2.189
grey box                     quantile     5     0             0       100.0%           4.255
grey box of two outputs      probability  12    0             0       100.0%           2.216
grey box of two outputs      quantile     6     0             0       100.0%           3.908
integrated laws              probability  62    0             0       100.0%           0.484
integrated laws              quantile     30    0             0       100.0%           0.432
links with a regime          probability  12    0             0       100.0%           1.609
links with a regime          quantile     3     0             0       100.0%           2.594
mixtures with a narrow part  probability  12    0             0       100.0%           9.630
mixtures with a narrow part  quantile     4     0             0       100.0%           17.305
named tables                 probability  269   0             0       99.6%            0.102
named tables                 quantile     101   0             0       100.0%           0.162
noise                        probability  237   0             0       100.0%           0.105
noise                        quantile     104   0             0       100.0%           0.117
pairs under a copula         probability  75    0             0       100.0%           0.557
pairs under a copula         quantile     23    0             0       100.0%           0.793
piecewise copulas            probability  6     0             0       100.0%           1.896
piecewise copulas            quantile     6     0             0       100.0%           3.441
products of powers           probability  255   0             0       100.0%           0.194
products of powers           quantile     107   0             0       100.0%           0.242
ripples                      probability  289   0             0       100.0%           0.104
ripples                      quantile     113   0             0       100.0%           0.150
sampled masses               probability  10    0             0       100.0%           4.602
scenarios                    probability  255   0             0       99.6%            0.114
scenarios                    quantile     121   0             0       100.0%           0.156
student vectors              probability  57    0             0       100.0%           0.361
student vectors              quantile     20    0             0       100.0%           1.090
sums of loads                probability  283   0             0       99.6%            0.106
sums of loads                quantile     121   0             0       100.0%           0.137
systems of events            probability  359   0             0       100.0%           0.224
turning points               probability  264   0             0       99.6%            0.151
turning points               quantile     112   0             0       100.0%           0.238
weakest and strongest links  probability  278   0             0       100.0%           0.174
weakest and strongest links  quantile     111   0             0       100.0%           0.197
all                          both         5000  0             0       99.9%            0.259
===========================  ===========  ====  ============  ======  ===============  =============
