"""Models as people type them or copy them from a manuscript: plain text, transitions and LaTeX."""
