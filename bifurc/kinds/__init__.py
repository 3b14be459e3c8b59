"""The table of kinds of points, curves and endings, which exploring, reading, summarising and drawing all ask."""
