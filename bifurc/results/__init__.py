"""The records of a result, and the vocabulary of points and endings."""
