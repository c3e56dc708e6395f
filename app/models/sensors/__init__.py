"""Remaining life from many sensors, where no limit is stated.

Readings are judged within their operating regime (`regimes`), smoothed (`features`), fused into one score
(`score`) and turned into a distribution on lives held out of the fit (`calibration`). `model` runs these
steps, `outlook` applies them to one unit, and `policy` prices a threshold on the forecast.
"""
