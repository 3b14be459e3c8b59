"""A model's analysis as a section of a paper: one `document`, and a writer for each of LaTeX, Markdown and HTML."""
