"""OpenTURNS distributions, read and verified, as axes and blocks of the measure."""
