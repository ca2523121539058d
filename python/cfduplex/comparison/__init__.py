"""Whether dynamic TDD pays: the study behind `cfduplex compare`, and what follows from it."""
