"""What the page needs besides widgets: its settings, a visitor's state, and safe text."""
