"""Small tools that several methods share."""
