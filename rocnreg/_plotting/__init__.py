"""Drawing plain tables and arrays. Nothing here knows of fits or results."""
