"""The files of other assessment programs, each turned into tables that the reader knows.

An option such as ``resilience`` or ``curve`` counts as the user's own prior of ``r`` or ``shape``, and so comes before
a file's. A separate file of JABBA's errors of the catch is not used.

R's files may be of version 2 or 3, binary or text, and compressed in any of R's ways. Factors give their labels, and
row names that are years are the years if no column is. A list of vectors needs one called ``year``. Several tables are
as the sheets of a workbook. Data frames beside a program's input are not used, with a caution.

A folder that has CSV or Excel files is read from those. An R file in it is then added only if it holds one table and
has a name of its own. To read any other, or an ASPIC file there, name it.
"""
