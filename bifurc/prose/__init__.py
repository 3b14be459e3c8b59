"""All that people read: tables, summaries and typeset equations."""
