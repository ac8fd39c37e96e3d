"""The mathematics of the mean residual life statistic."""
