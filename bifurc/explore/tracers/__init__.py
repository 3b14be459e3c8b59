"""For each family of curves, how one is started, watched and ended."""
