"""Users' files and links, in and out."""
