"""From the files that people save to validated tables.

A cell of over 160 characters is cut short, and shown so in messages. ``1.234`` is taken as a decimal unless the table
has semicolons or decimal commas.
"""
