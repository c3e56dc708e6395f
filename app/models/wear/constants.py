"""The statistical choices, each with its reason. "The way" is the wear from a new unit to the limit.

Grid sizes and tolerances, which change only the precision, stay beside their code.
"""

# Cleaning
JUMP = 6.0  # Standard deviations that no ordinary change reaches, even among millions of readings.
NEGLIGIBLE = 0.01  # A share of the way that changes no decision, and so is never a jump.
FAR = 0.25  # A share of the way that no unit recovers by itself: a reset, a dropout or an error code.
ABSURD = 20.0  # So many ways off, a reading cannot be a level at all.
UNDONE = 0.65  # The share of a jump, or of all wear so far, that must be taken back to count as undone.
LONGEST_EXCURSION = 12  # Readings. A departure that lasts longer is the unit's own behaviour.
FEW_STEPS = 8  # Fewer changes than this show neither their own scatter nor a bend.
RATE_CHANGE = 4.5  # Standard errors for a change of rate: high, as every reading is tried as its start.
RATE_RATIO = 1.5  # A smaller change of rate is within what the other forecasters allow for.

# Priors of the process, as (median, standard deviation of the log). They matter while readings are few.
RATE_WIDTH = 3.0  # About the rate seen: a factor of 400 either way, so in effect flat.
SCATTER = 0.12, 1.3  # The coefficient of variation that diffusion gives a life: 1% to 150%.
NOISE = 0.005, 2.0  # A ten-thousandth to a quarter of the way.
RATE_SPREAD = 0.3  # Of the log rate between units: lives that scatter as a Weibull of shape 4 does.
STRAY_SHARE, STRAY_SPREAD = 0.01, 1.0  # Units unlike their type, so that clear readings overrule it.
RATE_WANDER = 0.7  # Over the changes seen: the spread of the future log rate, which few cannot rule out.
CLEAR_EVIDENCE = 2.5  # A log Bayes factor of 12 to 1, "positive" evidence, for a curve or a gamma process.
FLAT_PHASE = 0.25  # Of the changes, to try an onset. Fewer, and it would only excuse a quick run-in.
TREND = 1.64, 3.5  # Scores that show movement: one-sided 5% for the type, or for any one of 100 units.
STEEPEST = 9.0  # A curve's log rate stays this close to its middle, so that no path stops dead or explodes.
TOO_VAGUE = 0.6  # Standard deviation of a log parameter that is not known within a factor of three.

# The bathtub prior
HAZARD = 1.5  # The power of u in its prior. It gives a flat unit a hazard of 1 / age: as long to go as gone.
STAGE_CHANCES = 0.5, 0.7, 0.7  # That a type runs in, wears steadily, wears out. None can be counted on.
RUN_IN_RATE = 1.5, 40.0  # Per life, log-uniform: from slowing all life long to settling in its first tenth.
WEAR_OUT_SHARE = 0.02, 1.0  # Of life, log-uniform: from a bearing's last days to a crack's whole growth.
DISCREPANCY = 0.25  # By this share a real path's gain over a stretch differs from the best smooth curve's.
FUTURE_SPREAD = 0.15  # The same for the log of all the time left, which averages over a few stretches.
TAIL_FREEDOM = 4.0  # Student's t, the usual robust choice, so that one odd stretch decides nothing.
LEADERS = 4  # So many of the oldest and of the most worn peers are heard; the rest have seen no more.
PEERS_WORTH = 2.0  # Peers depart from the curves alike, so together they count as at most this many.
PRIOR_LIVES = 8.0  # Survivors that halve the chance of a shorter life. So many are heard already.
OWN_SHAPE = 0.2  # The chance that a unit's path is not shaped as its type's.

# The regression. Slopes of log time left on the logs of distance, mean rate, recent rate and age.
SLOPES = 1.0, -0.4, -0.4, 0.0  # A straight line at a blend of the two rates, a little regressed to the mean.
SLOPE_WIDTH = 0.7  # Within one of these, either rate may count for all or for nothing.
RESIDUAL, RESIDUAL_WIDTH = 0.25, 0.7  # The scatter of log time left, and of its log: from 6% to 100%.
RECENT = 0.25  # The share of the age over which the recent rate is taken: one stage, yet above the noise.
TREND_ALLOWANCE = 2.0  # A life cut short had at most this many times the time left that its trend showed.
BANDWIDTH = 0.15  # In the log odds of the way gone: as narrow as a dozen readings a life can fill.
AGE_BANDWIDTH = 0.15, 1.0  # In log age: for a flat unit, which nothing else places, and for a wearing one.

# Combining
NEARLY_WORN = 0.85  # A life that came this far, as one replaced at its threshold does, has shown its end.
CUTS = 0.2, 0.4, 0.6, 0.8, 0.95  # The shares of a held-out life at which it is forecast.
LIFE_WORTH = 2.0  # Forecasts of one life err together, and count as this many independent ones.
HALF_TRUST = 3  # Ended lives that half decide the width: their misses give it to within about 30%.
DISSENT = 0.5  # In log time, how far a forecaster may lie outside the others, as "never" would swamp a mean.
COLD_PROCESS = 0.3  # The process's weight before any life has ended: it knows the start, never the end.
WEAR_OUT_POWER = 4  # Wear beyond the present rate comes as time to this power: late, as wear-out does.
ROUGHEST = 0.5  # Diffusion may scatter a retimed passage by this share; more would drown the forecast.
REACH = 3.0  # Dates are given this many times the greatest age seen ahead. Beyond, only the prior speaks.

# Covariates
EFFECT_WIDTH = 1.0  # Prior on the change of log rate for one standard deviation of an attribute.
EFFECT_PRICE = 1.0  # The held-out log score that an attribute must gain, beside the log of how many compete.

# The threshold
LONGEST_LIFE = 50  # In median lives. Uncut, a small chance of hardly wearing would swamp every mean.
CLEAR_OF_NOISE = 3.0  # Standard deviations above a new unit's level, so that noise alone orders no work.
