====================  ==============  =========
Model                 Certain bounds  95% width
====================  ==============  =========
one plane             0.195           0.0282
2 scenarios           0.399           0.0627
4 scenarios           0.953           0.175
one side of a peak    0.2             0.0296
a symmetric peak      0.198           0.028
both sides of a peak  0.424           0.0695
====================  ==============  =========
