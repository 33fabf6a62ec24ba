===========================  ===========  ====  ============  ======  ===============  =============
Family                       Question     Runs  False bounds  Alarms  Coverage at 95%  Seconds a run
===========================  ===========  ====  ============  ======  ===============  =============
atoms and noise              probability  55    0             0       100.0%           0.080
atoms and noise              quantile     18    0             0       100.0%           0.107
conditional laws             probability  11    0             0       100.0%           0.643
conditional laws             quantile     7     0             0       100.0%           1.145
correlated lognormals        probability  19    0             0       100.0%           0.149
correlated lognormals        quantile     4     0             0       100.0%           0.313
divergences                  probability  22    0             0       100.0%           0.074
domains                      probability  45    0             0       100.0%           0.100
domains                      quantile     14    0             0       100.0%           0.124
edited laws                  probability  30    0             0       100.0%           0.194
grey box                     probability  2     0             0       100.0%           3.867
grey box                     quantile     2     0             0       100.0%           5.534
grey box of two outputs      probability  3     0             0       100.0%           3.770
grey box of two outputs      quantile     1     0             0       100.0%           10.033
grey box that diverges       probability  4     0             0       100.0%           2.189
integrated laws              probability  13    0             0       100.0%           0.446
integrated laws              quantile     4     0             0       100.0%           0.217
links with a regime          probability  5     0             0       100.0%           0.987
mixtures with a narrow part  probability  3     0             0       100.0%           4.367
mixtures with a narrow part  quantile     1     0             0       100.0%           7.851
named tables                 probability  65    0             0       100.0%           0.116
named tables                 quantile     23    0             0       100.0%           0.092
noise                        probability  59    0             0       100.0%           0.108
noise                        quantile     20    0             0       100.0%           0.142
pairs under a copula         probability  15    0             0       100.0%           0.290
pairs under a copula         quantile     6     0             0       100.0%           1.214
piecewise copulas            probability  2     0             0       100.0%           1.530
piecewise copulas            quantile     1     0             0       100.0%           3.972
products of powers           probability  51    0             0       100.0%           0.157
products of powers           quantile     24    0             0       100.0%           0.168
ripples                      probability  59    0             0       100.0%           0.087
ripples                      quantile     25    0             0       100.0%           0.110
sampled masses               probability  2     0             0       100.0%           3.046
scenarios                    probability  46    0             0       100.0%           0.118
scenarios                    quantile     29    0             0       100.0%           0.129
student vectors              probability  9     0             0       100.0%           0.386
student vectors              quantile     4     0             0       100.0%           0.719
sums of loads                probability  57    0             0       100.0%           0.104
sums of loads                quantile     18    0             0       100.0%           0.158
systems of events            probability  77    0             0       100.0%           0.229
turning points               probability  46    0             0       100.0%           0.137
turning points               quantile     29    0             0       100.0%           0.136
weakest and strongest links  probability  49    0             0       100.0%           0.220
weakest and strongest links  quantile     21    0             0       100.0%           0.146
all                          both         1000  0             0       100.0%           0.250
===========================  ===========  ====  ============  ======  ===============  =============
