"""Wear: a level that rises towards a limit. The time left is its first passage of that limit.

A stated model is one `process`, and its forecast is exact. A learned one has these forecasters:

    process      a random-effects Wiener or gamma process on warped scales (`likelihood`, `tracking`)
    bathtub      until a life has ended: run-in, steady wear and wear-out in unknown shares
    regression   from then on: log time left in other lives, from where they stood as this one does
    lifetime     likewise: the lengths of those lives, given this one's age

`stacking` averages their log quantiles with weights from held-out loss, and `retiming` bends the clock of
the process until it gives that forecast, so that bands, plans and thresholds all rest on it. `covariates`
rescale age before any of this. Every statistical choice is in `constants`.
"""
