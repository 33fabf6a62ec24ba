"""Pure functions from recorded draws to estimates and variances."""
