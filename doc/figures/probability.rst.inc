=====================  ==============  ==============  =========  ======  =============
Problem, calls         Strategy        Certain bounds  95% width  Error   Stated / true
=====================  ==============  ==============  =========  ======  =============
flood2, 100            Uniform         0.726           0.494      7.5%    0.877
flood2, 100            focus="bounds"  0.127           0.127      0.024%  1.25
flood4, 100            Uniform         12.9            3.2        37%     1.23
flood4, 100            focus="bounds"  2.69            2.69       0.77%   1.03
flood4, 200            Uniform         8.68            1.72       28%     0.883
flood4, 200            focus="bounds"  1.97            1.38       0.3%    0.984
toy(3, 1e-4), 200      Uniform         3.82            1.16       12%     1.34
toy(3, 1e-4), 200      focus="bounds"  0.512           0.384      0.08%   1.02
toy(5, 1e-4), 250      Uniform         18.1            2.26       25%     1.23
toy(5, 1e-4), 250      focus="bounds"  1.17            0.605      0.13%   1.16
toy(6, 1e-3), 300      Uniform         4.59            0.787      11%     1.12
toy(6, 1e-3), 300      focus="bounds"  1.3             0.529      0.13%   1.12
cliff, 200             Uniform         2.97            1.03       12%     1.19
cliff, 200             focus="bounds"  0.568           0.503      5.7%    0.866
pass/fail flood2, 100  Uniform         0.703           0.477      6.3%    1
pass/fail flood2, 100  focus="bounds"  0.703           0.477      6.3%    1
toy(3, 1e-12), 300     Uniform         4.87            1.36       14%     1.23
toy(3, 1e-12), 300     focus="bounds"  0.422           0.204      0.076%  0.955
=====================  ==============  ==============  =========  ======  =============
