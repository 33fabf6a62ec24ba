"""Models of the limit state, learnt from the evaluations: surrogate and classifiers."""
