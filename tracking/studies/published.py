"""The paper's own figures, from its Tables 1 to 3."""

import pandas as pd

# Means of the l2 error and of the number of nonzeros, for scenarios 1 and 2 at p = 50 and 200.
_L2_AND_NZ = {
    "MSP": (0.19, 4.00, 0.25, 4.02, 0.22, 4.00, 0.28, 4.01),
    "Lasso": (2.05, 19.47, 3.50, 21.53, 1.82, 25.87, 2.96, 33.50),
    "MCP": (6.44, 7.74, 6.51, 18.00, 6.46, 7.89, 6.48, 7.67),
    "SCAD": (6.40, 8.14, 6.50, 21.55, 6.43, 13.60, 6.45, 8.66),
    "SSL": (0.31, 9.94, 2.77, 24.88, 0.23, 5.67, 1.55, 9.73),
    "ALasso": (0.38, 5.56, 1.19, 5.11, 0.61, 4.88, 0.89, 6.57),
    "PLasso": (1.13, 8.46, 4.89, 6.01, 1.14, 9.18, 2.01, 10.43),
    "Capped-l1": (2.05, 19.47, 3.50, 21.53, 1.82, 25.87, 2.96, 33.50),
    "LLA": (6.40, 8.14, 6.50, 21.55, 6.43, 13.60, 6.45, 8.66),
}
_SETTINGS = ((1, 50), (1, 200), (2, 50), (2, 200))
_ROWS = [
    (scenario, p, method, l2, nz)
    for method, figures in _L2_AND_NZ.items()
    for (scenario, p), l2, nz in zip(_SETTINGS, figures[0::2], figures[1::2], strict=True)
]
TABLES = pd.DataFrame(_ROWS, columns=["scenario", "p", "method", "paper_l2", "paper_nz"])

# The time of an MSP path over that of glmnet's lasso path, by (n, p).
TIME_RATIOS = {
    (100, 100): 71,
    (100, 1000): 29,
    (100, 10_000): 2.4,
    (1000, 1000): 6.2,
    (1000, 10_000): 3.1,
    (1000, 100_000): 1.3,
}
