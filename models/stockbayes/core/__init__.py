"""The protocol of a model family, and the plain records that every other folder uses."""
