"""scikit-learn regressors on the exact solver, and the search for lambda."""
