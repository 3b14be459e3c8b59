"""From the runs of a survey to the records of a diagram."""
