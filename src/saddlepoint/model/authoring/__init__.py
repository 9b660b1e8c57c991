"""What an editor, a form or the gallery needs to know of a model's text."""
