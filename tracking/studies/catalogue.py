"""The studies by name, with a title and what each shows. It imports nothing, so that listing them costs nothing."""

STUDIES = {
    "condition": (
        "The irrepresentable condition",
        "It holds where the value is below 1. The last column is the share of samples in which it does.",
    ),
    "paths": (
        "Coefficient paths",
        "One sample of each design. The table gives the share of each path on which the model is exactly right.",
    ),
    "lambda": (
        "MSP's error against lambda",
        "The error is low over a wide range. The dotted line is the paper's rule.",
    ),
    "tables": (
        "Tables 1 and 2: estimation and selection",
        "Means, with standard deviations; lambda by 10-fold cross-validation. nz counts the selected variables, "
        "fpr and tpr are the false and true positive rates, and exact is how often the model is exactly right.",
    ),
    "timings": ("Table 3: running time", "Seconds for one path of 100 lambdas."),
}
