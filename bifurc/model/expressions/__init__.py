"""The expression language: its graph, parser, derivatives and compiled forms."""
