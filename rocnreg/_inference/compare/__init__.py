"""Which fits are of the same subjects, and the joint draws of their areas."""
