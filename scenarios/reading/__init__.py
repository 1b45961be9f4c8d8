"""Reading what users wrote: text files, tables and quantities with units."""
