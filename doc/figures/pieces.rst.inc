====================  ==============  =========
Model                 Certain bounds  95% width
====================  ==============  =========
one plane             0.187           0.0252
2 scenarios           0.388           0.0542
4 scenarios           0.924           0.165
one side of a peak    0.194           0.0261
a symmetric peak      0.189           0.0257
both sides of a peak  0.416           0.0608
====================  ==============  =========
