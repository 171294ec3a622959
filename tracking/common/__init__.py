"""Small parts that every folder may use: errors, notices, progress and the declaration of a setting."""
