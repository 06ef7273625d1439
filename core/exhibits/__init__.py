"""Tables, Altair charts and sentences, for the page and the report alike."""
