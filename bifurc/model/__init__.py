"""What the user wrote, as expressions or as a Python function, and the `Field` that both become."""
