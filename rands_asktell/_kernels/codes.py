"""The codes that kernels share with their callers, apart from them because numba is slow to import."""

# Boundaries of elimination. S^2 is the variance of a pair's difference.
FIRST_STAGE = 0  # max(0, constant S^2 - slope n), with S^2 from the first stage
NARROWING = 1  # the same with S^2 and h^2 updated at each n; the constant is a pair's error rate
WIDENING = 2  # sqrt(S^2 (constant + log(n + 1)) (n + 1)), with S^2 updated
KNOWN = 3  # the same with known variances

RUNNING, BEATEN, FINISHED = 0, 1, 2

# The columns of a part of the evidence. The moments past the variance are of the positive side.
COUNT, VARIANCE, THIRD, FOURTH, EXTREME, LOSS, JUMP, BULK = range(8)
