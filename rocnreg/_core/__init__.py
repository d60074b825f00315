"""What a fit keeps in order to answer questions, and the fitting that several methods share."""
