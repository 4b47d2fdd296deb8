"""Following a `Layout`. Nothing here decides where a thing is, or what a column means."""
