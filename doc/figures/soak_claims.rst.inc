==================  ===========  ====  ============  ======  ===============  =============
Family              Question     Runs  False bounds  Alarms  Coverage at 95%  Seconds a run
==================  ===========  ====  ============  ======  ===============  =============
convex code         probability  31    0             0       100.0%           2.204
convex code         quantile     10    0             0       100.0%           3.829
convex in a domain  probability  34    0             0       100.0%           0.689
convex in a domain  quantile     6     0             0       100.0%           2.154
convex modes        probability  18    0             0       100.0%           0.988
convex modes        quantile     13    0             0       100.0%           1.568
convex with noise   probability  24    0             0       100.0%           0.626
convex with noise   quantile     11    0             0       100.0%           1.340
curves              exceedance   40    0             0       100.0%           3.603
curves              fragility    10    0             0       100.0%           2.252
all                 both         197   0             0       100.0%           1.916
==================  ===========  ====  ============  ======  ===============  =============

