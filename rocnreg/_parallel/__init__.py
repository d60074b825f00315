"""The scheduler, the places where its tasks can run, interrupts and progress."""
