"""Pure functions from recorded draws to estimates, variances and intervals."""
