"""The results of analyses, as objects that print, draw and write themselves."""
