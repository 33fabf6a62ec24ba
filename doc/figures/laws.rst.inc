===============================  =====  ============  =========  ===================
Law                              Calls  To build (s)  ms a call  Error of the masses
===============================  =====  ============  =========  ===================
two independent Normals          100    0.00          17.3
Meixner, measured                100    0.01          18.1
a SciPy law, measured            100    0.15          22.7
a function of a Normal, scanned  100    0.13          18.6
a Gumbel times a Uniform         100    0.07          17.8
a ratio of Uniforms              100    0.05          16.5
a sum of three laws              100    0.21          16.6
Geometric(1e-6)                  100    0.00          18.2
a compound, 1 random parameter   100    0.25          18.1
a compound, 2 random parameters  100    1.23          19.1
2 correlated Normals             100    0.01          19.6       1e-11
3 correlated Normals             100    0.00          21.4       1e-08
Frank copula                     100    0.01          34.6       9e-11
Student, 2 inputs                100    0.02          28.6       1e-09
a conditioned LogNormal          100    0.09          32.7       2e-07
a conditioned Gumbel             100    0.34          228        2e-07
Ali-Mikhail-Haq copula           100    0.52          64.9       2e-10
a mixture of two Normal pairs    100    5.35          158        5e-05
a kernel smoothing of 50 points  20     4.09          1085       1e-08
Student, 4 inputs                100    0.01          56.2       5e-02
5 correlated Normals             100    0.01          38.9       1e-02
12 correlated Normals            100    0.01          79.3       3e-02
===============================  =====  ============  =========  ===================
