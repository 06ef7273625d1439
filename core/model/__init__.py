"""What a model is: from tables of text to a checked `Model`."""
