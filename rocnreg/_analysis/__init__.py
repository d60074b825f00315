"""What a fit keeps in order to answer later questions: its dataset, models and draws."""
