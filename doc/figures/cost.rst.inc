==========================================  ===================================
Work                                        Measured
==========================================  ===================================
uniform, flood4, 1000 calls                 4.13 ms a call, 156 MB
guided, sum20, 300 calls                    99.5 ms a call, 249 MB
guided quantile, d = 2, 200 calls           29.6 ms a call, 176 MB
guided quantile, d = 5, 200 calls           42.2 ms a call, 275 MB
Uniform, flood4, 300 then 3000 calls        3.18 then 4.15 ms a call, 180 MB
Guided, flood4, 300 then 3000 calls         25.8 then 30.2 ms a call, 196 MB
MonteCarlo, flood4, 300 then 3000 calls     3.23 then 4.08 ms a call, 181 MB
Subset, flood4, 300 then 3000 calls         3.27 then 4.36 ms a call, 181 MB
Maximin, flood4, 300 then 3000 calls        10.2 then 10.8 ms a call, 178 MB
Importance, flood4, 300 then 3000 calls     8.47 then 9.16 ms a call, 172 MB
Uniform, toy(6, 1e-3), 300 then 3000 calls  5.53 then 9.45 ms a call, 267 MB
Guided, toy(6, 1e-3), 300 then 3000 calls   39.1 then 58.4 ms a call, 329 MB
bootstrap, 1000 replicates of flood4, 200   70 s
500 updates of the bounds, d = 8            1.6 s, and 0.059% looser than exact
the last bounds alone, by moocore           126 s
==========================================  ===================================
