"""A linear model for the logarithm of the SD, with a test of each term.

Each term is tested by Levene's idea, on residuals from which the other terms' effects on
the spread have been divided out. That is a score test in the double GLM of Smyth (1989),
and small samples get the bootstrap of Boos and Brownie (1986). The combination is homvar's
own.
"""
