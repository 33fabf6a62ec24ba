==========================================  ==================================
Work                                        Measured
==========================================  ==================================
uniform, flood4, 1000 calls                 1.96 ms a call, 158 MB
guided, sum20, 300 calls                    68.5 ms a call, 408 MB
guided quantile, d = 2, 200 calls           18.2 ms a call, 176 MB
guided quantile, d = 5, 200 calls           27.4 ms a call, 214 MB
Uniform, flood4, 300 then 3000 calls        1.73 then 3.24 ms a call, 177 MB
Guided, flood4, 300 then 3000 calls         22.8 then 26.7 ms a call, 202 MB
MonteCarlo, flood4, 300 then 3000 calls     3.14 then 4.24 ms a call, 177 MB
Subset, flood4, 300 then 3000 calls         2.9 then 4.22 ms a call, 177 MB
Maximin, flood4, 300 then 3000 calls        11.7 then 10.5 ms a call, 177 MB
Importance, flood4, 300 then 3000 calls     7.25 then 7.57 ms a call, 179 MB
Uniform, toy(6, 1e-3), 300 then 3000 calls  4.1 then 8.04 ms a call, 272 MB
Guided, toy(6, 1e-3), 300 then 3000 calls   24.8 then 38.4 ms a call, 348 MB
bootstrap, 1000 replicates of flood4, 200   42 s
500 updates of the bounds, d = 8            1.6 s, and 0.13% looser than exact
the last bounds alone, by moocore           123 s
==========================================  ==================================
