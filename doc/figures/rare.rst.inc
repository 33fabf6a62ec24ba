===============  ======  =======  ===============  =========  =======  ======  =============  ==============  ===
Problem          Inputs  p        Method           95% width  Error    Held p  Certain bound  Seconds a call  MB
===============  ======  =======  ===============  =========  =======  ======  =============  ==============  ===
truss, 3e-5      10      3.3e-05  otmrm            8.64       0.58%    5 of 5  763            0.06            521
truss, 3e-5      10      3.3e-05  otmrm, convex    0.394      0.52%    5 of 5  6.82           0.20            385
truss, 3e-5      10      3.3e-05  FORM-IS          1.24       27%      5 of 5
truss, 3e-5      10      3.3e-05  Subset sampling  18.3       869%     1 of 3
truss, 6e-7      10      6.1e-07  otmrm            59.7       1.9%     5 of 5  5296           0.06            558
truss, 6e-7      10      6.1e-07  otmrm, convex    0.745      1.8%     5 of 5  11.3           0.24            385
truss, 6e-7      10      6.1e-07  FORM-IS          1.47       37%      5 of 5
truss, 6e-7      10      6.1e-07  Subset sampling  118        7261%    3 of 5
truss, cautious  10      6.1e-07  otmrm, convex    2.71       1.2%     5 of 5  49.7           0.21            382
plane10          10      1e-07    otmrm            647        0.0077%  5 of 5  8.23e+04       0.05            616
plane10          10      1e-07    otmrm, convex    0.238      0.059%   5 of 5  20.3           0.15            388
plane10          10      1e-07    FORM-IS          1.52       15%      5 of 5
plane10          10      1e-07    Subset sampling  417        23518%   4 of 5
plane20          20      1e-06    otmrm            2553       0.021%   5 of 5  6.1e+05        0.08            458
plane20          20      1e-06    otmrm, convex    0.288      0.22%    5 of 5  83.4           0.66            385
plane20          20      1e-06    FORM-IS          none
plane20          20      1e-06    Subset sampling  none
mechanisms       7       1.6e-05  otmrm            1.66       3.1%     5 of 5  53.2           0.03            360
mechanisms       7       1.6e-05  otmrm, convex    0.0554     0.24%    5 of 5  1.1            0.21            348
mechanisms       7       1.6e-05  FORM-IS          2.92       156%     4 of 5
mechanisms       7       1.6e-05  Subset sampling  1.97       69%      1 of 3
slope            30      1.3e-05  otmrm            1.6        5.8%     5 of 5  389            0.17            371
slope            30      1.3e-05  otmrm, convex    1.2        4.9%     5 of 5  16.2           0.39            429
slope            30      1.3e-05  FORM-IS          none
slope            30      1.3e-05  Subset sampling  24.8       687%     1 of 1
resultant        12      1.1e-07  otmrm            999        11%      5 of 5  1.15e+05       0.07            576
resultant        12      1.1e-07  otmrm, convex    8.76       11%      5 of 5  185            0.25            393
resultant        12      1.1e-07  FORM-IS          none
resultant        12      1.1e-07  Subset sampling  none
grid             15      0.00014  otmrm            14.7       10%      5 of 5  1551           0.11            645
grid             15      0.00014  otmrm, convex    1.54       9.2%     5 of 5  22.2           0.24            495
grid             15      0.00014  FORM-IS          1.57       32%      5 of 5
grid             15      0.00014  Subset sampling  41.2       1995%    1 of 2
plane6           6       1e-06    otmrm            7.85       0.041%   5 of 5  462            0.03            350
plane6           6       1e-06    FORM-IS          0.926      15%      5 of 5
plane6           6       1e-06    Subset sampling  7.07       213%     3 of 4
piping           8       8.3e-07  otmrm            1.78       0.2%     5 of 5  99.8           0.04            404
piping           8       8.3e-07  FORM-IS          1.39       26%      5 of 5
piping           8       8.3e-07  Subset sampling  1.45       77%      2 of 5
products         10      1e-07    otmrm            0.29       0.14%    5 of 5  54.2           0.26            386
products         10      1e-07    FORM-IS          1          40%      4 of 5
products         10      1e-07    Subset sampling  0.792      83%      0 of 1
===============  ======  =======  ===============  =========  =======  ======  =============  ==============  ===
