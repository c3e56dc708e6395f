"""Product reliability (Zhang et al. 2020): from machine wear through processes and parts to the product."""
