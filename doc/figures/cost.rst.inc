=========================================  =================================  =================================  =======
Work                                       Measured                           To reach                           Verdict
=========================================  =================================  =================================  =======
uniform, flood4, 1000 calls                0.783 ms a call, 159 MB            3 ms, 1 GB                         met
uniform, toy(6, 1e-3), 300 calls           1.76 ms a call, 180 MB             4.33 ms, 1 GB                      met
guided, flood4, 300 calls                  13 ms a call, 162 MB               30 ms, 1 GB                        met
guided, toy(6, 1e-3), 300 calls            15.4 ms a call, 190 MB             30 ms, 1 GB                        met
guided, sum20, 300 calls                   68 ms a call, 387 MB               100 ms, 1 GB                       met
guided quantile, d = 2, 200 calls          16.8 ms a call, 159 MB             50 ms, 1 GB                        met
guided quantile, d = 5, 200 calls          28.4 ms a call, 254 MB             50 ms, 1 GB                        met
Uniform, flood4, 3000 calls                1.7 times the cost at 300, 179 MB  5 times, 1 GB                      met
Guided, flood4, 3000 calls                 1.4 times the cost at 300, 184 MB  5 times, 1 GB                      met
MonteCarlo, flood4, 3000 calls             1.7 times the cost at 300, 179 MB  5 times, 1 GB                      met
Subset, flood4, 3000 calls                 1.7 times the cost at 300, 179 MB  5 times, 1 GB                      met
Maximin, flood4, 3000 calls                1.1 times the cost at 300, 180 MB  5 times, 1 GB                      met
Importance, flood4, 3000 calls             1.2 times the cost at 300, 181 MB  5 times, 1 GB                      met
Uniform, toy(6, 1e-3), 3000 calls          2.5 times the cost at 300, 267 MB  5 times, 1 GB                      met
Guided, toy(6, 1e-3), 3000 calls           2.3 times the cost at 300, 326 MB  5 times, 1 GB                      met
bootstrap, 1000 replicates of flood4, 200  22 s                               120 s                              met
500 updates of the bounds, d = 8           1.3 s                              17.2 s, a tenth of moocore's last  met
their looseness                            0.12%                              2%                                 met
=========================================  =================================  =================================  =======
