"""Results in; sentences, figures and HTML out. No other folder words a result."""
