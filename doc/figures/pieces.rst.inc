====================  ==============  =========
Model                 Certain bounds  95% width
====================  ==============  =========
one plane             0.188           0.0247
2 scenarios           0.384           0.0558
4 scenarios           0.936           0.163
one side of a peak    0.193           0.0263
a symmetric peak      0.194           0.0256
both sides of a peak  0.416           0.0609
====================  ==============  =========
