"""Users' data: reading it, comparing models with it, and fitting them to it.

sheets         a file as cells; numbers turns cells into floats
header         finds its titles; titles says what one means, with spellings for its unit
reading        puts those together into a dataset, by way of columns; thermoml does so for that format
series         what a data set measures, at which conditions
predict        a model's values there; slopes gives their derivatives in its parameters
compare        sets them beside the data
fit            minimises a problem in the free parameters; fitted is its result
"""
