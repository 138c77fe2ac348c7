"""The files of other assessment programs, each turned into tables that the reader knows."""
