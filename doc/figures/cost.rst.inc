=========================================  =================================
Work                                       Measured
=========================================  =================================
uniform, flood4, 1000 calls                0.783 ms a call, 159 MB
uniform, toy(6, 1e-3), 300 calls           1.76 ms a call, 180 MB
guided, flood4, 300 calls                  13 ms a call, 162 MB
guided, toy(6, 1e-3), 300 calls            15.4 ms a call, 190 MB
guided, sum20, 300 calls                   68 ms a call, 387 MB
guided quantile, d = 2, 200 calls          16.8 ms a call, 159 MB
guided quantile, d = 5, 200 calls          28.4 ms a call, 254 MB
Uniform, flood4, 3000 calls                1.7 times the cost at 300, 179 MB
Guided, flood4, 3000 calls                 1.4 times the cost at 300, 184 MB
MonteCarlo, flood4, 3000 calls             1.7 times the cost at 300, 179 MB
Subset, flood4, 3000 calls                 1.7 times the cost at 300, 179 MB
Maximin, flood4, 3000 calls                1.1 times the cost at 300, 180 MB
Importance, flood4, 3000 calls             1.2 times the cost at 300, 181 MB
Uniform, toy(6, 1e-3), 3000 calls          2.5 times the cost at 300, 267 MB
Guided, toy(6, 1e-3), 3000 calls           2.3 times the cost at 300, 326 MB
bootstrap, 1000 replicates of flood4, 200  22 s
500 updates of the bounds, d = 8           1.3 s
their looseness                            0.12%
the last bounds alone, by moocore          172 s
=========================================  =================================
