===============================  =====  ============  =========  ===================
Law                              Calls  To build (s)  ms a call  Error of the masses
===============================  =====  ============  =========  ===================
two independent Normals          100    0.01          17.5
Meixner, measured                100    0.02          21.9
a SciPy law, measured            100    0.34          29.1
2 correlated Normals             100    0.01          28.5       1e-11
3 correlated Normals             100    0.01          29         1e-08
Frank copula                     100    0.01          58         8e-11
Student, 2 inputs                100    0.01          36.8       1e-09
a conditioned LogNormal          100    0.02          42.4       2e-07
a conditioned Gumbel             100    0.35          405        2e-07
Ali-Mikhail-Haq copula           100    0.13          107        3e-10
a mixture of two Normal pairs    100    3.08          243        4e-05
a kernel smoothing of 50 points  20     4.01          1607       2e-08
Student, 4 inputs                100    0.01          80         5e-02
5 correlated Normals             100    0.01          43.3       1e-02
12 correlated Normals            100    0.02          137        3e-02
===============================  =====  ============  =========  ===================
