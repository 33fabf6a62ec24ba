===============================  =====  ============  =========  ===================
Law                              Calls  To build (s)  ms a call  Error of the masses
===============================  =====  ============  =========  ===================
two independent Normals          100    0.01          27.6
Meixner, measured                100    0.01          30
a SciPy law, measured            100    0.42          35
a function of a Normal, scanned  100    0.19          33.3
a Gumbel times a Uniform         100    0.15          35.2
a ratio of Uniforms              100    0.08          27.4
a sum of three laws              100    0.36          28.6
Geometric(1e-6)                  100    0.00          28.7
a compound, 1 random parameter   100    0.43          32.2
a compound, 2 random parameters  100    2.51          32.5
2 correlated Normals             100    0.01          34.8       1e-11
3 correlated Normals             100    0.01          33.9       1e-08
Frank copula                     100    0.01          68.2       8e-11
Student, 2 inputs                100    0.02          44.3       2e-09
a conditioned LogNormal          100    0.15          67.6       2e-07
a conditioned Gumbel             100    0.63          439        3e-07
Ali-Mikhail-Haq copula           100    1.02          101        3e-10
a mixture of two Normal pairs    100    11.16         366        4e-05
a kernel smoothing of 50 points  20     7.70          2573       1e-08
Student, 4 inputs                100    0.01          98         5e-02
5 correlated Normals             100    0.01          70.2       1e-02
12 correlated Normals            100    0.02          132        3e-02
===============================  =====  ============  =========  ===================
