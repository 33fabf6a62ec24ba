====================  ==============  =========
Model                 Certain bounds  95% width
====================  ==============  =========
one plane             0.195           0.0269
2 scenarios           0.392           0.0606
4 scenarios           0.944           0.18
one side of a peak    0.208           0.0311
a symmetric peak      0.199           0.0312
both sides of a peak  0.418           0.0708
====================  ==============  =========
