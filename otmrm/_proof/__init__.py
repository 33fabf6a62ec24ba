"""All that the bounds and the confidence interval rest on, given the measure."""
