"""Where curves are looked for that no known point leads to."""
