=====================  =====================================  =====  ======  =====  ========
Curve                  Figure                                 Seeds  Median  Least  Greatest
=====================  =====================================  =====  ======  =====  ========
girder, with a target  the least flange that is proved        4      34      34     34
girder, against age    the greatest ratio of the band's ends  4      30      14.4   1.67e+07
dike                   the lower end over p, at p = 1.4e-2    4      0.486   0.471  0.539
dike                   the lower end over p, at p = 6.1e-4    4      0.428   0.403  0.45
dike                   the upper end over p, at p = 1.4e-2    4      7.46    6.26   7.88
dike                   the upper end over p, at p = 3.1e-8    4      279     221    524
=====================  =====================================  =====  ======  =====  ========
