=====================  ==============  ==============  =========  ======  =============
Problem, calls         Strategy        Certain bounds  95% width  Error   Stated / true
=====================  ==============  ==============  =========  ======  =============
flood2, 100            Uniform         0.679           0.453      6.5%    0.914
flood2, 100            focus="bounds"  0.127           0.127      0.03%   0.973
flood4, 100            Uniform         12.7            2.94       40%     1.04
flood4, 100            focus="bounds"  2.67            2.61       0.83%   0.809
flood4, 200            Uniform         8.54            1.67       24%     0.991
flood4, 200            focus="bounds"  1.98            1.16       0.29%   0.976
toy(3, 1e-4), 200      Uniform         3.59            1.08       16%     0.937
toy(3, 1e-4), 200      focus="bounds"  0.513           0.328      0.086%  0.835
toy(5, 1e-4), 250      Uniform         17.4            2.15       30%     0.999
toy(5, 1e-4), 250      focus="bounds"  1.18            0.509      0.16%   0.88
toy(6, 1e-3), 300      Uniform         4.59            0.77       12%     1.01
toy(6, 1e-3), 300      focus="bounds"  1.31            0.451      0.094%  1.39
toy(3, 1e-12), 300     Uniform         4.37            1.28       18%     0.915
toy(3, 1e-12), 300     focus="bounds"  0.426           0.177      0.052%  0.98
cliff, 200             Uniform         2.98            1.03       15%     0.945
cliff, 200             focus="bounds"  0.498           0.417      4.1%    0.915
pass/fail flood2, 100  Uniform         0.678           0.453      6.5%    0.922
pass/fail flood2, 100  focus="bounds"  0.693           0.463      5.8%    1.04
=====================  ==============  ==============  =========  ======  =============
