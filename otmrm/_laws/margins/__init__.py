"""The laws of single inputs, computed in relative accuracy and with a bound on every error."""
