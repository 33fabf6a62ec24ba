==========================================  ===================================
Work                                        Measured
==========================================  ===================================
uniform, flood4, 1000 calls                 3.68 ms a call, 163 MB
guided, sum20, 300 calls                    55.4 ms a call, 259 MB
guided quantile, d = 2, 200 calls           17.2 ms a call, 181 MB
guided quantile, d = 5, 200 calls           24.7 ms a call, 239 MB
Uniform, flood4, 300 then 3000 calls        3.32 then 4.1 ms a call, 188 MB
Guided, flood4, 300 then 3000 calls         18 then 23.4 ms a call, 210 MB
MonteCarlo, flood4, 300 then 3000 calls     2.8 then 3.27 ms a call, 189 MB
Subset, flood4, 300 then 3000 calls         2.75 then 3.33 ms a call, 189 MB
Maximin, flood4, 300 then 3000 calls        6.35 then 6.9 ms a call, 187 MB
Importance, flood4, 300 then 3000 calls     5.1 then 5.66 ms a call, 188 MB
Uniform, toy(6, 1e-3), 300 then 3000 calls  3.81 then 6.23 ms a call, 270 MB
Guided, toy(6, 1e-3), 300 then 3000 calls   20 then 36.3 ms a call, 353 MB
bootstrap, 1000 replicates of flood4, 200   31 s
500 updates of the bounds, d = 8            0.8 s, and 0.059% looser than exact
the last bounds alone, by moocore           69 s
==========================================  ===================================
