"""Mission reliability (He et al. 2018): when to overhaul a machine that works to a production task."""
