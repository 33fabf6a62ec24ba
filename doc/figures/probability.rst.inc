=====================  ==============  ==============  =========  ======  =============
Problem, calls         Strategy        Certain bounds  95% width  Error   Stated / true
=====================  ==============  ==============  =========  ======  =============
flood2, 100            Uniform         0.678           0.447      6.4%    0.921
flood2, 100            focus="bounds"  0.126           0.126      0.025%  1.11
flood4, 100            Uniform         13.1            3.04       45%     0.984
flood4, 100            focus="bounds"  2.67            2.67       0.8%    0.913
flood4, 200            Uniform         8.71            1.68       28%     0.895
flood4, 200            focus="bounds"  1.96            1.37       0.31%   0.957
toy(3, 1e-4), 200      Uniform         3.6             1.06       13%     1.16
toy(3, 1e-4), 200      focus="bounds"  0.511           0.382      0.08%   0.882
toy(5, 1e-4), 250      Uniform         17.9            2.19       39%     0.78
toy(5, 1e-4), 250      focus="bounds"  1.17            0.602      0.12%   1.2
toy(6, 1e-3), 300      Uniform         4.65            0.779      13%     0.939
toy(6, 1e-3), 300      focus="bounds"  1.3             0.529      0.11%   1.21
cliff, 200             Uniform         2.79            1.01       11%     1.24
cliff, 200             focus="bounds"  0.495           0.447      3.4%    1.17
pass/fail flood2, 100  Uniform         0.664           0.447      6.7%    0.9
pass/fail flood2, 100  focus="bounds"  0.664           0.447      6.7%    0.9
toy(3, 1e-12), 300     Uniform         4.82            1.38       15%     1.16
toy(3, 1e-12), 300     focus="bounds"  0.422           0.204      0.052%  1.18
=====================  ==============  ==============  =========  ======  =============
