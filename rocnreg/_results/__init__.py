"""Result classes and their text."""
